// A fleet in the middle of an upgrade: real processes of the released version beside those of this one.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { peerProof } from '../../packages/edge/src/upstream/peer-protocol.ts';
import { Admin } from '../kit/admin.ts';
import { scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { bytesOf } from '../kit/origin.ts';
import { hasRelease, releasedProgram } from '../kit/released.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { expectUsage } from '../kit/usage.ts';
import { routeOf, view } from '../kit/viewer.ts';
import { layOutUpgrade } from './kit/fleet.ts';

type Release = 'old' | 'new';

/** A row of the edges `a`, `b` and `c`, with the origin at `a`. */
async function startFleet(controllerRelease: Release, releases: Release[]) {
  const origin = await ScriptedOrigin.start();
  const config = join(await scratchDir(), 'config.json');
  const services = [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }] }];
  const coloring = { schedule: '0 0 1 1 *', reportEvery: '500ms' };
  await writeFile(
    config,
    JSON.stringify({ ...chain({ id: 'a' }, { id: 'b' }, { id: 'c' }), services, coloring }),
  );
  const controller = await layOutUpgrade('controller', { config });
  await controller[controllerRelease].start();

  const { url } = controller;
  const layOutEdge = (id: string) =>
    layOutUpgrade('edge', { controller: url, id, site: id, capacity: '64MiB' });
  const [a, b, c] = [await layOutEdge('a'), await layOutEdge('b'), await layOutEdge('c')];
  await Promise.all([a, b, c].map((edge, at) => edge[releases[at]].start()));
  const admin = new Admin(url);
  await until('every edge is up', async () => (await admin.liveNodes()).length === 3);
  await admin.recolor();
  return { origin, admin, a, b, c };
}

describe.skipIf(!hasRelease)('beside the release (needs git and its history)', { timeout: 90_000 }, () => {
  let fleet: Awaited<ReturnType<typeof startFleet>>;

  beforeAll(async () => void (await releasedProgram()), 180_000);

  /** Waits until a new object passes just these edges, from the viewer's on. */
  const untilMissesPass = (...route: string[]) =>
    until(`a miss passes ${route}`, async () => {
      const { path } = fleet.origin.add('a.ts', file(Buffer.from('film')));
      const reply = await view(fleet[route[0]], path);
      expect(String(reply.body)).toBe('film');
      return routeOf(reply).join() === route.join();
    });

  async function expectTitlesToBeShared() {
    const { origin, admin, a, b, c } = fleet;
    const watch = async (segment: string) => {
      const body = bytesOf(segment, 16 * 1024);
      const { path, requests } = origin.add(`/title/${segment}`, file(body));
      for (const edge of [c, b, a]) expect((await view(edge, path)).body.equals(body)).toBe(true);
      expect(requests).toHaveLength(1);
    };
    const { total } = await admin.get('/v1/stats');
    for (let at = 0; at < 10; at++) await watch(`${at}.ts`);
    await admin.untilCounted(total.requests + 30);
    await admin.recolor();
    expect((await admin.get(`/v1/explain?edge=c&url=http://${HOST}/title/10.ts`)).tag).toMatch(/1/);
    await watch('10.ts');
  }

  describe.each(['old', 'new'] as const)('with one new edge, under the %s controller', (release) => {
    beforeAll(async () => {
      fleet = await startFleet(release, ['old', 'new', 'old']);
    }, 120_000);

    it('an old edge fetches through the new one, and that from an old one', () =>
      untilMissesPass('c', 'b', 'a'));

    it('each segment is fetched once, before its title is tagged and after', expectTitlesToBeShared);

    it.runIf(release === 'new')('usage has each byte of old and new edges once', async () => {
      const { origin, admin, a, b, c } = fleet;
      const { path } = origin.add('a.ts', file(Buffer.alloc(10 ** 6)));
      for (const edge of [c, b, a]) await view(edge, path);
      const { bytes, requests } = await until('every edge has reported', async () => {
        const { total } = await admin.get('/v1/stats');
        return total.bytes >= 3 * 10 ** 6 && total;
      });
      await expectUsage(admin, { bytes, requests });
    });
  });

  describe.each(['old', 'new'] as const)('with one old edge, under the %s controller', (release) => {
    beforeAll(async () => {
      fleet = await startFleet(release, ['new', 'old', 'new']);
    }, 120_000);

    it('the old edge fetches from a new one', () => untilMissesPass('b', 'a'));

    it('a new edge skips the old one only if the plan has homes', () =>
      release === 'new' ? untilMissesPass('c', 'a') : untilMissesPass('c', 'b', 'a'));

    it('each segment is fetched once, before its title is tagged and after', expectTitlesToBeShared);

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

    it("the status calls the old edge's health unknown", async () => {
      const { state, problems } = await until('only the old edge is unknown', async () => {
        const status = await fleet.admin.get('/v1/status');
        return status.problems.length === 1 && status;
      });
      expect([state, problems[0].kind, problems[0].subject]).toEqual(['unknown', 'unreported', 'node:b']);
    });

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
      await untilMissesPass('b', 'a');
      expect(await statusAt(path)).toBe(403);
    });

    it('an edge that is rolled back works again', async () => {
      await fleet.b.new.kill();
      await fleet.b.old.start();
      await untilMissesPass('b', 'a');
    });
  });
});
