// Follows docs/operate/changing-tokens.md, with real processes under load.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect, it } from 'vitest';
import { Admin } from '../kit/admin.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { startRelay } from '../kit/relay.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { ADMIN_TOKEN, CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const [NEW_ADMIN_TOKEN, NEW_CLUSTER_TOKEN] = ['the-new-admin-token', 'the-new-cluster-token'];
const BODY = Buffer.from('segment');
/** Between one caller's requests. */
const PACE_MS = 100;

const ROUNDS = [
  { COLORCDN_EXTRA_CLUSTER_TOKEN: NEW_CLUSTER_TOKEN, COLORCDN_EXTRA_ADMIN_TOKEN: NEW_ADMIN_TOKEN },
  {
    COLORCDN_CLUSTER_TOKEN: NEW_CLUSTER_TOKEN,
    COLORCDN_EXTRA_CLUSTER_TOKEN: CLUSTER_TOKEN,
    COLORCDN_ADMIN_TOKEN: NEW_ADMIN_TOKEN,
  },
  {
    COLORCDN_CLUSTER_TOKEN: NEW_CLUSTER_TOKEN,
    COLORCDN_EXTRA_CLUSTER_TOKEN: '',
    COLORCDN_ADMIN_TOKEN: NEW_ADMIN_TOKEN,
  },
];

const untilReady = (port: number) =>
  until(`port ${port} is ready`, async () => (await fetch(`http://127.0.0.1:${port}/readyz`)).ok);

/** Two processes behind a load balancer that leaves open connections where they are. */
async function startPair(
  command: 'controller' | 'resolver',
  flagsFor: (port: number, ops: number) => Promise<object>,
) {
  const members = [];
  for (const _ of [1, 2]) {
    const port = await freePort();
    const ops = command === 'controller' ? port : await freePort();
    const flags = { ...(await flagsFor(port, ops)), data: await scratchDir() };
    members.push({ port, ops, process: new ServiceProcess(command, flags) });
  }
  await Promise.all(members.map(({ process, ops }) => process.start().then(() => untilReady(ops))));
  let [listed, turn] = [members, 0];
  const { url } = await startRelay(() => listed[turn++ % listed.length].port);
  const restarts = members.map((member) => async (env: NodeJS.ProcessEnv) => {
    listed = members.filter((other) => other !== member);
    expect(await member.process.stop()).toBe(0);
    await member.process.start(env);
    await untilReady(member.ops);
    listed = members;
  });
  return { url, restarts, processes: members.map(({ process }) => process) };
}

async function startAll() {
  const [redis, origin] = [await startRedis(), await ScriptedOrigin.start()];
  atEnd(() => redis.close());
  const config = join(await scratchDir(), 'config.json');
  const seed = {
    sites: [{ id: 'a' }],
    services: [{ id: 'vod', hosts: [HOST], origins: [{ url: origin.url, site: 'a' }] }],
    coloring: { schedule: '0 0 1 1 *' },
    resolver: { ttl: '0s' },
  };
  await writeFile(config, JSON.stringify(seed));
  const controllers = await startPair('controller', async (listen) => ({ listen, config, redis: redis.url }));
  const [controller, admin] = [controllers.url, new Admin(controllers.url)];

  const edges = [];
  for (const [id, workers] of Object.entries({ single: 1, several: 2 })) {
    const listen = await freePort();
    const flags = { controller, id, workers, listen, site: 'a', capacity: '64MiB', data: await scratchDir() };
    edges.push(Object.assign(new ServiceProcess('edge', flags), { id, url: `http://127.0.0.1:${listen}` }));
  }
  await Promise.all(edges.map((edge) => edge.start()));
  await until('both edges are up', async () => (await admin.liveNodes()).length === 2);
  await admin.recolor();
  const resolvers = await startPair('resolver', async (http, ops) => ({
    controller,
    http,
    ops,
    dns: await freePort(),
  }));
  return { origin, admin, controllers, edges, resolvers };
}

describeWith(['redis-server'], 'the cluster and admin tokens', () => {
  it('change with no failed request, and no node refuses another', { timeout: 600_000 }, async () => {
    const { origin, admin, controllers, edges, resolvers } = await startAll();
    const processes = [...controllers.processes, ...edges, ...resolvers.processes];

    async function watchThroughRouter(): Promise<void> {
      const { path } = origin.add('a.ts', file(BODY));
      const { origin: url, pathname } = new URL((await view(resolvers, path)).headers.location);
      expect(await view({ url }, pathname)).toMatchObject({ status: 200, body: BODY });
    }

    async function purge(): Promise<void> {
      const job = await admin.runJob('/v1/purges', { service: 'vod', path: '/gone' });
      expect(job.state).toBe('done');
    }

    /** Each edge gets a file from the other, a prewarm reaches them, and nobody has been refused. */
    async function expectCooperation(): Promise<void> {
      for (const edge of edges) {
        const { path, requests } = await until(`${edge.id} fetches from its peer`, async () => {
          const resource = origin.add('a.ts', file(BODY));
          return (await view(edge, resource.path)).cacheStatus.length === 2 && resource;
        });
        for (const each of edges) await view(each, path);
        expect(requests).toHaveLength(1);
      }
      const urls = [origin.add('a.ts', file(BODY)).path];
      const job = await admin.runJob('/v1/prewarms', { service: 'vod', urls });
      expect(job).toMatchObject({ state: 'done', progress: { warmed: 1, failed: 0 } });
      const lines = processes.flatMap(({ output }) => output.split('\n'));
      expect(lines.filter((line) => /"status":40[13]|token is wrong/.test(line))).toEqual([]);
    }

    const edgeRestarts = edges.map((edge) => async (env: NodeJS.ProcessEnv) => {
      expect(await edge.stop()).toBe(0);
      await edge.start(env);
      await until('the edge is up', async () => (await admin.liveNodes()).length === 2);
      for (const _ of resolvers.processes) {
        await until('a resolver names the edge', async () => {
          return (await view(resolvers, '/', { connection: 'close' })).headers.location.startsWith(edge.url);
        });
      }
    });

    let isOver = false;
    const failures: unknown[] = [];
    const load = [watchThroughRouter, watchThroughRouter, purge, () => admin.get('/v1/config')].map(
      async (call) => {
        for (; !isOver; await sleep(PACE_MS)) await call().catch((error) => failures.push(error));
      },
    );
    try {
      for (const env of ROUNDS) {
        const restarts = [controllers.restarts[0], ...edgeRestarts, controllers.restarts[1]];
        for (const restart of env === ROUNDS[1] ? [...restarts, ...resolvers.restarts] : restarts) {
          await restart(env);
          await expectCooperation();
          expect(failures).toEqual([]);
        }
        admin.token = NEW_ADMIN_TOKEN;
      }
    } finally {
      isOver = true;
      await Promise.all(load);
    }
    expect(failures).toEqual([]);

    const statusWith = async (path: string, token: string) =>
      (await admin.send('GET', path, undefined, { authorization: `Bearer ${token}` })).status;
    expect(await statusWith('/v1/config', ADMIN_TOKEN)).toBe(401);
    expect(await statusWith('/cluster/v1/config', CLUSTER_TOKEN)).toBe(401);
    expect(await statusWith('/cluster/v1/config', NEW_CLUSTER_TOKEN)).toBe(200);
  });
});
