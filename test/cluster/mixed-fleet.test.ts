// A fleet in the middle of an upgrade: real processes of the released version beside those of this one.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { peerProof } from '../../packages/edge/src/upstream/peer-protocol.ts';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { freePort } from '../kit/ports.ts';
import { hasRelease, releasedProgram } from '../kit/released.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN, COLORCDN, ServiceProcess } from '../kit/service.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

type Release = 'old' | 'new';

const programOf = async (release: Release) => (release === 'old' ? await releasedProgram() : COLORCDN);

/** An edge that either release can run, at one address and on one disk. */
async function layOutEdge(controller: string, id: string) {
  const listen = `127.0.0.1:${await freePort()}`;
  const flags = { controller, id, site: id, listen, capacity: '64MiB', data: await scratchDir() };
  return {
    url: `http://${listen}`,
    old: new ServiceProcess('edge', flags, {}, await programOf('old')),
    new: new ServiceProcess('edge', flags),
  };
}

/** A row of edges, with the origin at `a`. A miss at `c` passes the old `b`, and then `a`. */
async function startFleet(controllerRelease: Release) {
  const origin = await ScriptedOrigin.start();
  const config = join(await scratchDir(), 'config.json');
  const services = [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }] }];
  const coloring = { schedule: '0 0 1 1 *' };
  await writeFile(
    config,
    JSON.stringify({ ...chain({ id: 'a' }, { id: 'b' }, { id: 'c' }), services, coloring }),
  );
  const listen = `127.0.0.1:${await freePort()}`;
  const flags = { listen, config, data: await scratchDir() };
  await new ServiceProcess('controller', flags, {}, await programOf(controllerRelease)).start();

  const url = `http://${listen}`;
  const [a, b, c] = [await layOutEdge(url, 'a'), await layOutEdge(url, 'b'), await layOutEdge(url, 'c')];
  await Promise.all([a.new.start(), b.old.start(), c.new.start()]);
  const admin = new Admin(url);
  await until('every edge is up', async () => (await admin.liveNodes()).length === 3);
  await admin.recolor();
  return { origin, admin, a, b, c };
}

describe.skipIf(!hasRelease)('beside the release (needs git and its history)', { timeout: 90_000 }, () => {
  let fleet: Awaited<ReturnType<typeof startFleet>>;

  beforeAll(async () => void (await releasedProgram()), 180_000);

  /** The edges that a new object passes on its way to a viewer at `c`. */
  async function routeOfMiss(): Promise<string> {
    const { path } = fleet.origin.add('a.ts', file(Buffer.from('film')));
    const reply = await view(fleet.c, path);
    expect(String(reply.body)).toBe('film');
    return routeOf(reply).join();
  }

  const untilMissesPassAll = () =>
    until('a miss passes every edge', async () => (await routeOfMiss()) === 'c,b,a');

  describe.each(['old', 'new'] as const)('under the %s controller', (release) => {
    beforeAll(async () => {
      fleet = await startFleet(release);
    }, 120_000);

    it('a new edge fetches through an old one, and that through a new one', untilMissesPassAll);

    it('a prewarm reaches old and new edges', async () => {
      const objects = Array.from({ length: 24 }, (_, at) =>
        fleet.origin.add(`${at}.mp4`, file(Buffer.from('film'))),
      );
      const urls = objects.map(({ path }) => path);
      const job = await fleet.admin.runJob('/v1/prewarms', { service: 'vod', urls });
      expect(job).toMatchObject({ state: 'done', progress: { warmed: urls.length, failed: 0 } });
    });

    it('the controller lists the protocols if it knows of them', async () => {
      const { nodes } = await fleet.admin.get('/v1/nodes');
      const ofNewEdges = release === 'new' ? 2 : undefined;
      expect(nodes.map(({ protocol }) => protocol)).toEqual([ofNewEdges, undefined, ofNewEdges]);
    });

    if (release === 'old') return;

    it('the constant proof opens an edge only while an old one is up', async () => {
      const { a, b, origin } = fleet;
      const { path } = origin.add('a.ts', file(Buffer.from('film')));
      const route = JSON.stringify({ service: 'vod', leg: 'origin', rank: 9, passed: [] });
      const fields = { 'colorcdn-peer': peerProof(CLUSTER_TOKEN), 'colorcdn-route': route };
      const statusAt = async (target: string) => (await view(a, target, fields)).status;
      expect(await statusAt(path)).toBe(200);

      await b.old.kill();
      await until('the proof is refused', async () => (await statusAt(path)) === 403);
      // For all that the others know, the old edge is only cut off from the controller.
      expect(await statusAt('/_colorcdn/purges')).toBe(200);

      await b.new.start();
      await until('the upgrade is known', async () => (await statusAt('/_colorcdn/purges')) === 403);
      await untilMissesPassAll();
      expect(await statusAt(path)).toBe(403);
    });

    it('an edge that is rolled back works again', async () => {
      await fleet.b.new.kill();
      await fleet.b.old.start();
      await untilMissesPassAll();
    });
  });
});
