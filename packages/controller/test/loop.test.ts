// From heartbeats and counts to plans and purges, on both stores.
import { planSchema } from '@colorcdn/core';
import { Redis } from 'ioredis';
import { describe, expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { config, report } from './fixtures.ts';
import { start } from './harness.ts';

async function ready(options) {
  const controller = await start(options);
  await until('it has a config', async () => (await controller.call('GET', '/v1/config')).status === 200);
  return controller;
}

async function redis() {
  const server = await startRedis();
  atEnd(server.close);
  return server;
}

describe('on files', () => loop(() => ready({})));
describeWith(['redis-server'], 'on Redis', () => loop(async () => ready({ redisUrl: (await redis()).url })));

function loop(begin) {
  it('gives colors and routes at once, and tags from the first recolor on', async () => {
    const { beat, send, get, recolor, planWith } = await begin();
    await send(report('a', 1));
    await Promise.all([beat('a'), beat('b', { site: 'east' })]);
    planSchema.parse(await planWith(2));
    expect((await get('/v1/nodes')).nodes.map(({ color }) => color).sort()).toEqual([0, 1]);
    expect((await get('/v1/nodes/b/routes')).services[0].routes).toContainEqual({
      to: 'origin',
      origin: 0,
      cost: 3,
      via: 'middle',
    });
    const before = await get('/v1/plan');
    expect(before.taggedContents).toBe(0);

    expect(await recolor()).toMatchObject({ kind: 'recolor', state: 'done' });
    const after = await get('/v1/plan');
    expect(after.version).toBe(before.version + 1);
    expect(after.taggedContents).toBeGreaterThan(0);

    await beat('c', { site: 'middle' });
    await planWith(3);
    expect((await get('/v1/plan')).taggedContents).toBeGreaterThan(0);
  });

  it('shows in a dry run what a recolor would do, and changes nothing', async () => {
    const { beat, send, call, get, ended, recolor, planWith } = await begin();
    await send(report('a', 1));
    await Promise.all([beat('a'), beat('b', { site: 'east' })]);
    const plan = await planWith(2);
    const dryRun = async (coloring?) =>
      (await ended((await call('POST', '/v1/recolor', { dryRun: true, coloring })).body.id)).effect;

    const effect = await dryRun();
    expect(effect).toMatchObject({ before: { taggedContents: 0 }, movedShare: 1 });
    expect(effect.after.estimate.hops).toBeLessThan(effect.before.estimate.hops);
    expect((await dryRun({ lruShare: 0.8 })).after.taggedContents).toBeLessThan(effect.after.taggedContents);
    expect(await dryRun()).toEqual(effect);
    expect(await get('/cluster/v1/plan')).toEqual(plan);

    await recolor();
    expect(await get('/v1/plan')).toMatchObject(effect.after);
    expect((await dryRun()).movedShare).toBe(0);
    for (const body of [{ dryrun: true }, { coloring: {} }, { dryRun: true, coloring: { colors: 0 } }]) {
      expect((await call('POST', '/v1/recolor', body)).status).toBe(400);
    }
  });

  it('carries its config, nodes and counts over a restart, and counts a report once', async () => {
    const first = await begin();
    await first.call('PUT', '/v1/config', config({ colors: 1 }));
    await first.beat('a');
    for (const sent of [report('a', 1), report('a', 1), report('a', 2, 2000)]) await first.send(sent);
    // A node that has been silent for long is down, which changes the directory's stamp.
    const { stamps } = (await first.beat('a')).body;
    await first.close();

    const { get, send, recolor } = await ready(first.options);
    expect(await get('/cluster/v1/stamps')).toMatchObject({ config: stamps.config, nodes: stamps.nodes });
    expect((await get('/v1/nodes')).nodes).toMatchObject([{ id: 'a', site: 'west' }]);
    expect((await send(report('a', 2))).status).toBe(204);
    const sums = { bytes: 800, hops: 0.5, originShare: 0.25 };
    expect(await get('/v1/stats')).toMatchObject({
      total: sums,
      nodes: [{ id: 'a', ...sums }],
      sites: [{ id: 'west', ...sums }],
      services: [{ id: 'vod', ...sums }],
    });
    expect(await get('/metrics')).toContain('colorcdn_controller_viewer_bytes_total 800');
    await recolor();
    expect((await get('/v1/plan')).taggedContents).toBeGreaterThan(0);
  });

  it('ends a purge when every live node has applied it, and recolors meanwhile', async () => {
    const { beat, get, purge, recolor } = await begin();
    await Promise.all([beat('a'), beat('b'), beat('c', { state: 'down' })]);
    const id = await purge({ prefix: '/films/' });
    const [{ seq, prefix }] = (await beat('a')).body.purges;
    expect(prefix).toBe('/films/');
    expect((await beat('a', { purgeSeq: seq })).body.purges).toEqual([]);
    const keepAlive = setInterval(() => beat('b').catch(() => {}), 500);
    const recolored = await recolor().finally(() => clearInterval(keepAlive));
    expect(recolored.state).toBe('done');
    expect(await get(`/v1/jobs/${id}`)).toMatchObject({
      state: 'running',
      nodes: [{ applied: true }, { applied: false }, { applied: false }],
    });
    await until('the purge is done', async () => {
      await Promise.all(['a', 'b'].map((node) => beat(node, { purgeSeq: seq })));
      return (await get(`/v1/jobs/${id}`)).state === 'done';
    });
  });

  it('drains a node whose site leaves the config, and still sends it purges', async () => {
    const { beat, call, get, purge, planWith } = await begin();
    await Promise.all([beat('a'), beat('b', { site: 'east' })]);
    await planWith(2);
    await call('PUT', '/v1/config', { ...config(), sites: [{ id: 'west' }], links: [] });
    await purge({ path: '/a' });
    expect((await beat('b', { site: 'east' })).body.purges).toMatchObject([{ path: '/a' }]);
    expect((await beat('c', { site: 'east' })).status).toBe(422);
    await planWith(1);
    expect((await get('/v1/nodes')).nodes[1]).toMatchObject({ id: 'b', state: 'draining', color: null });
    await call('PUT', '/v1/config', config());
    await beat('b', { site: 'east' });
    await planWith(2);
    expect((await get('/v1/nodes')).nodes[1].state).toBe('up');
  });

  it('follows a new schedule', async () => {
    const { call, get, beat, send } = await begin();
    await beat('a');
    await send(report('a', 1));
    await call('PUT', '/v1/config', config({ schedule: '* * * * * *' }));
    expect(
      await until('a tick recolors', async () => (await get('/v1/plan')).taggedContents),
    ).toBeGreaterThan(0);
  });
}

describeWith(['redis-server'], 'controllers on one Redis', () => {
  it('share nodes and counts, and run each tick once', async () => {
    const done = [];
    const logger = {
      info: (fields, message) => message === 'recolor done' && done.push(fields.job),
      warn() {},
      error() {},
    };
    const options = { redisUrl: (await redis()).url, seed: config({ schedule: '* * * * * *' }), logger };
    const [one, two] = [await ready(options), await ready(options)];
    await one.beat('a');
    await Promise.all([one.send(report('a', 1)), two.send(report('a', 1))]);
    expect((await two.get('/v1/stats')).nodes).toMatchObject([{ id: 'a', bytes: 400 }]);
    await until('three ticks have run', () => done.length >= 3);
    expect(done).toEqual([...new Set(done)]);
    for (const job of done) expect(job).toMatch(/^recolor-\d+$/);
  });

  it('start before Redis, answer 503 while it is down, and recover', async () => {
    const server = await redis();
    await server.stop();
    const { call, beat, get, recolor, close } = await start({
      redisUrl: server.url.replace('//', '//default:hush@'),
    });
    for (let outage = 0; outage < 2; outage++) {
      for (const answer of [
        await call('POST', '/v1/recolor'),
        await beat('a'),
        await call('GET', '/readyz'),
      ]) {
        expect(answer.body).toMatchObject({ status: 503, detail: expect.stringMatching(/^Redis at 127/) });
        expect(answer.body.detail).not.toContain('hush');
      }
      expect(await get('/healthz')).toBe('ok\n');
      expect(await get('/metrics')).toContain('colorcdn_controller_store_up 0');
      await server.start();
      await until('the config is there', async () => (await beat('a')).body.stamps.config);
      expect((await recolor()).state).toBe('done');
      await server.stop();
    }
    await close();
  });

  it('put their documents back into an emptied Redis', async () => {
    const { url } = await redis();
    const client = new Redis(url);
    atEnd(() => client.disconnect());
    const { beat, get, recolor, planWith } = await ready({ redisUrl: url });
    await Promise.all([beat('a'), beat('b')]);
    await planWith(2);
    const { config: stamp, plan } = (await beat('a')).body.stamps;
    await client.flushall();
    await until('the nodes are gone', async () => (await get('/v1/nodes')).nodes.length === 0);
    expect((await beat('a')).body.stamps).toEqual({ config: stamp, plan, nodes: null });
    expect((await beat('b')).body.stamps.nodes).not.toBeNull();
    expect((await recolor()).state).toBe('done');
    expect(await client.get('colorcdn:format')).toBe('1');
  });

  it('warn of a Redis that evicts', async () => {
    const { url } = await redis();
    const client = new Redis(url);
    atEnd(() => client.disconnect());
    await client.config('SET', 'maxmemory-policy', 'allkeys-lru');
    const warnings = [];
    await start({ redisUrl: url, logger: { info() {}, error() {}, warn: (line) => warnings.push(line) } });
    await expect.poll(() => warnings.join()).toContain('maxmemory-policy is allkeys-lru');
  });

  it('refuse state of a newer format', async () => {
    const { url } = await redis();
    const client = new Redis(url);
    atEnd(() => client.disconnect());
    await client.set('colorcdn:format', '2');
    await expect(start({ redisUrl: url })).rejects.toThrow('has format "2", and this release reads 1');
    expect(await client.keys('*')).toEqual(['colorcdn:format']);
  });
});
