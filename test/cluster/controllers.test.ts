// The tests share one cluster, and each leaves it whole for the next.
import { readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { beforeAll, expect, it } from 'vitest';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { controllerWith, startBalancer } from '../kit/controllers.ts';
import { freePort } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { startRedis } from '../kit/redis.ts';
import { CLUSTER_TOKEN, ServiceProcess } from '../kit/service.ts';
import { until } from '../kit/until.ts';

const NEVER = '0 0 29 2 *';
const SECRET = 'a-secret-that-only-the-api-was-told';

const seed = {
  sites: [{ id: 'old' }],
  services: [{ id: 'vod', hosts: ['*'], origins: [{ url: 'http://127.0.0.1:9' }] }],
  coloring: { schedule: NEVER },
};

const edited = (schedule = NEVER) => ({
  sites: [{ id: 'new' }],
  services: [{ ...seed.services[0], signing: { keys: [{ id: 'k', secret: SECRET }] } }],
  coloring: { schedule },
});

async function asNode({ url }, path, body?) {
  const headers = { authorization: `Bearer ${CLUSTER_TOKEN}` };
  const method = body ? 'POST' : 'GET';
  return (await fetch(`${url}/cluster/v1${path}`, { method, headers, body: JSON.stringify(body) })).json();
}

const copyIn = async (data, name) => JSON.parse(await readFile(join(data, `${name}.json`), 'utf8')).value;

async function startAll() {
  const redis = await startRedis();
  atEnd(() => redis.close());
  const config = join(await scratchDir(), 'seed.json');
  await writeFile(config, JSON.stringify(seed));
  const flags = { redis: redis.url, config };
  const [one, two] = [await controllerWith(flags), await controllerWith(flags)];
  await Promise.all([one.start(), two.start()]);
  await until('Redis takes a config', () => one.admin.call('PUT', '/v1/config', edited()));

  const controller = await startBalancer([one.port, two.port]);
  const [edgeData, resolverData] = [await scratchDir(), await scratchDir()];
  const edge = { id: 'e', site: 'new', capacity: '1MiB', listen: await freePort(), data: edgeData };
  const listeners = { dns: await freePort(), http: await freePort(), data: resolverData };
  const resolver = new ServiceProcess('resolver', { controller, ...listeners });
  await Promise.all([new ServiceProcess('edge', { controller, ...edge }).start(), resolver.start()]);
  await until('the edge is up', async () => (await two.admin.liveNodes()).length === 1);
  return { redis, one, two, resolver, edgeData, resolverData };
}

describeWith(['redis-server'], 'two controllers on one Redis, behind one address', () => {
  let cluster: Awaited<ReturnType<typeof startAll>>;
  beforeAll(async () => {
    cluster = await startAll();
  }, 90_000);

  const untilNodesServe = ({ version }) =>
    until(`the edge and the resolver serve config ${version}`, async () => {
      const copies = [await copyIn(cluster.edgeData, 'config'), await copyIn(cluster.resolverData, 'config')];
      return copies.every(({ document }) => document.version === version);
    });

  async function emptyRedis() {
    const client = new Redis(cluster.redis.url);
    await client.flushall();
    client.disconnect();
  }

  it('run each tick once', async () => {
    const { one, two } = cluster;
    const ticks = () => (one.output + two.output).match(/(?<="job":"recolor-)\d+(?=.*recolor done)/g) ?? [];
    await one.admin.call('PUT', '/v1/config', edited('* * * * * *'));
    await until('three ticks have run', () => ticks().length >= 3);
    await two.admin.call('PUT', '/v1/config', edited());
    expect(ticks()).toEqual([...new Set(ticks())]);
  });

  it('answer 503 promptly while Redis is frozen or down, and recover', { timeout: 60_000 }, async () => {
    const { redis, one, two } = cluster;
    const write = () => one.admin.send('POST', '/v1/purges', { service: 'vod', path: '/a' });
    for (const [fail, mend] of [
      [() => redis.signal('SIGSTOP'), () => redis.signal('SIGCONT')],
      [redis.stop, redis.start],
    ]) {
      await fail();
      // Were it not prompt it would never come, since Redis returns only afterwards.
      const refusal = await write();
      await mend();
      expect([refusal.status, refusal.headers.get('retry-after')]).toEqual([503, '1']);
      await until('both are connected', async () => (await one.admin.liveNodes()) && two.admin.liveNodes());
      expect((await two.admin.runJob('/v1/recolor')).state).toBe('done');
    }
  });

  it('take the config back from the nodes when they restart with an old seed on an emptied Redis', {
    timeout: 60_000,
  }, async () => {
    const { one, two, edgeData } = cluster;
    const served = await asNode(one, '/config');
    const plan = await one.admin.recolor();
    await untilNodesServe(served);
    await Promise.all([one.kill(), two.kill()]);
    await emptyRedis();
    await Promise.all([one.start(), two.start()]);

    await until('the store has more than the seed', async () => (await asNode(two, '/config')).version > 1);
    expect(await asNode(two, '/config')).toEqual(served);
    expect(served.config.services[0].signing.keys[0].secret).toBe(SECRET);
    const next = await until('there is a plan again', () => two.admin.get('/v1/plan'));
    expect(next.version).toBeGreaterThan(plan.version);
    expect((await copyIn(edgeData, 'config')).document).toEqual(served);
  });

  it("finish a killed one's job, while no node notices the death", { timeout: 90_000 }, async () => {
    const { one, two, resolver } = cluster;
    const url = 'http://127.0.0.1:9';
    const facts = { id: 'slow', site: 'new', url, publicUrl: url, addresses: [], capacity: 1, instance: 'i' };
    const beat = (purgeSeq) =>
      asNode(two, '/heartbeat', { ...facts, state: 'draining', configVersion: 1, planVersion: 0, purgeSeq });
    await beat(0);

    // Only the first can take the job, which then waits for the slow node.
    two.signal('SIGSTOP');
    const { id } = await one.admin.call('POST', '/v1/purges', { service: 'vod', path: '/b' });
    const stateAt = async ({ admin }) => (await admin.get(`/v1/jobs/${id}`)).state;
    await until('the job runs', async () => (await stateAt(one)) === 'running');
    await one.kill();
    two.signal('SIGCONT');
    const [logged, loggedByResolver] = [two.output.length, resolver.output.length];

    await until('the second takes a config', () => two.admin.call('PUT', '/v1/config', edited('0 1 29 2 *')));
    await untilNodesServe(await asNode(two, '/config'));
    await until(
      'the job is done',
      async () => (await beat(Date.now())) && (await stateAt(two)) === 'done',
      40_000,
    );
    await until('the second has logged it', () => new RegExp(`${id}.*purge done`).test(two.output));
    expect(two.output.slice(logged)).not.toMatch(/"node":"e".*node is down/);
    expect(resolver.output.slice(loggedByResolver)).not.toContain('/stamps: timeout');
  });
});
