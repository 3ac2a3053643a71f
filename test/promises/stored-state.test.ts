// The second promise: what a release has stored, today's code opens whole. The release itself does the writing.
import { cp } from 'node:fs/promises';
import { basename } from 'node:path';
import { beforeAll, describe, expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { dig } from '../kit/dig.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { describeReleases } from '../kit/released.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { ROOT } from '../kit/terminal.ts';
import { until } from '../kit/until.ts';
import { type Reply, view } from '../kit/viewer.ts';
import { valuesLost } from './kit/compare.ts';
import { LONG_FILM, liveADay, SECRETS } from './kit/day.ts';
import { layOut, layOutFleet } from './kit/fleet.ts';
import { readEverything, routesOf } from './kit/openapi.ts';

const DAY_TIMEOUT_MS = 300_000;

/** Leaves out what is worked out at each call: a node's silence, and the home of a content that the plan doesn't tag. */
function storedOnly(this: { tag?: unknown }, key: string, value: unknown) {
  return key === 'silentMs' || (key === 'copies' && this.tag === null) ? undefined : value;
}

/** Stops a release's fleet after a day, and keeps the last answers of its controller. */
async function retire(home: string, redis?: string) {
  const fleet = await layOutFleet(redis);
  const day = await liveADay(fleet, home);
  const { admin, controller } = fleet;
  const { processes } = day;
  await processes.resolver.stop();
  await Promise.all([processes.a.stop(), processes.b.stop()]);
  await until('nothing is left to happen', async () => {
    const [{ nodes }, { jobs }] = [await admin.get('/v1/nodes'), await admin.get('/v1/jobs')];
    const { periods } = await admin.get('/v1/stats/history');
    const isIdle = jobs.every(({ finishedAt }) => finishedAt);
    return isIdle && periods.length > 0 && nodes.every(({ state }) => state === 'down');
  });
  const routes = await routesOf(controller.url);
  const { '/v1/export': exported, ...answers } = await readEverything(controller.url, routes);
  await processes.controller.stop();
  return {
    ...day,
    fleet,
    routes,
    answers: JSON.parse(JSON.stringify(answers, storedOnly)),
    backup: exported.body,
  };
}

type Retired = Awaited<ReturnType<typeof retire>>;

async function expectSecretsOfBothVersions(admin: Admin) {
  const forEdges = async () =>
    (
      await admin.send('GET', '/cluster/v1/config', undefined, { authorization: `Bearer ${CLUSTER_TOKEN}` })
    ).text();
  expect(await forEdges()).toContain(SECRETS[1]);
  await admin.call('POST', '/v1/config/rollback', { version: 1 });
  await until('edges get the earlier secret', async () => (await forEdges()).includes(SECRETS[0]));
}

async function expectTheStoreToOpen({ fleet, routes, answers, backup }: Retired) {
  const { admin, controller } = fleet;
  await controller.of(ROOT).start();
  await until('it is ready', async () => (await admin.send('GET', '/readyz')).ok);
  expect(valuesLost(answers, await readEverything(controller.url, routes))).toEqual([]);
  const { purges, traffic } = backup;
  expect(purges).toHaveLength(1);
  expect(await admin.get('/v1/export')).toMatchObject({ purges, traffic });

  await expectSecretsOfBothVersions(admin);
  const { id } = await admin.call('POST', '/v1/purges', { service: 'vod', prefix: '/film/' });
  expect((await admin.get(`/v1/jobs/${id}`)).purge.seq).toBeGreaterThan(purges[0].seq);
  expect((await admin.send('DELETE', '/v1/nodes/b')).status).toBe(204);
}

describeReleases('the stored state', (home) => {
  describe('in files', () => {
    let retired: Retired;

    beforeAll(async () => {
      retired = await retire(home);
    }, DAY_TIMEOUT_MS);

    it('a controller gives the same answers, has the secrets, and takes changes', () =>
      expectTheStoreToOpen(retired));

    it('an export fills an empty controller', async () => {
      const { answers, backup } = retired;
      const controller = await layOut('controller');
      await controller.of(ROOT).start();
      const admin = new Admin(controller.url);
      await admin.call('POST', '/v1/import', backup);
      for (const path of ['/v1/config', '/v1/stats', '/v1/contents', '/v1/audit', '/v1/plan'])
        expect(valuesLost(answers[path].body, await admin.get(path), path)).toEqual([]);
      expect((await admin.get('/v1/export')).purges).toEqual(backup.purges);
      await expectSecretsOfBothVersions(admin);
    });

    /** Today's edge on a copy of the disk, with no controller and no peer. */
    async function startEdge(id: 'a' | 'b', workers: number) {
      const [edge, data] = [retired.fleet[id], await scratchDir()];
      // Sockets can't be copied.
      await cp(edge.data, data, { recursive: true, filter: (path) => basename(path) !== 'workers' });
      await edge.of(ROOT, { data, workers }).start();
      await until('the edge is ready', async () => (await fetch(`http://${edge.flags.ops}/readyz`)).ok);
      return edge;
    }

    const lasting = ({ status, headers, body, cacheStatus }: Reply) => ({
      status,
      fields: [headers.etag, headers['content-type'], headers['content-range']],
      body: body.toString('base64'),
      isHit: cacheStatus.at(-1).hit,
    });

    it.each([
      ['one worker', 1, 'a'],
      ['one worker', 2, 'a'],
      ['two workers', 2, 'b'],
      ['two workers', 1, 'b'],
    ] as const)('the disk of an edge with %s gives the same hits to one with %i', async (_, workers, id) => {
      const edge = await startEdge(id, workers);
      for (const { request, reply } of retired.cached[id]) {
        const [target, fields] = request;
        expect(lasting(await view(edge, target, fields)), target).toEqual(lasting(reply));
      }
      expect((await view(edge, '/poster.jpg?w=64')).cacheStatus.at(-1).variant).toBe('exact');

      const completed = await view(edge, '/long.mp4');
      expect([completed.cacheStatus.at(-1).fwd, completed.body.equals(LONG_FILM)]).toEqual(['partial', true]);
      expect((await view(edge, '/purged.mp4')).cacheStatus.at(-1).fwd).toBe('uri-miss');
    });

    describeWith(['dig'], 'a resolver', () => {
      it('sends viewers to the edge that it knew, with no controller', async () => {
        const { resolver } = retired.fleet;
        const edge = await startEdge('a', 1);
        await resolver.of(ROOT).start();
        await until('it redirects', async () =>
          (await view(resolver, '/short.mp4')).headers.location?.startsWith(edge.url),
        );
        const dnsPort = Number(String(resolver.flags.dns).split(':')[1]);
        await until('it answers', async () => (await dig({ dnsPort })).includes('127.0.0.1'));
      });
    });
  });

  describeWith(['redis-server'], 'in Redis', () => {
    it('a controller gives the same answers, has the secrets, and takes changes', {
      timeout: DAY_TIMEOUT_MS,
    }, async () => {
      const redis = await startRedis();
      atEnd(() => redis.close());
      await expectTheStoreToOpen(await retire(home, redis.url));
    });
  });
});
