// Large values on their way to and from Redis, which take longer than Redis may be silent.
import { PROTOCOL_VERSION } from '@colorcdn/core';
import { Redis } from 'ioredis';
import { expect, it, onTestFinished, vi } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { startRelay } from '../../../test/kit/relay.ts';
import { until } from '../../../test/kit/until.ts';
import { OptimisticLock } from '../src/documents/optimistic-lock.ts';
import { openRedisStore } from '../src/store/redis/open.ts';
import { stamped } from '../src/store/store.ts';
import { config, logger } from './fixtures.ts';
import { start } from './harness.ts';

const MIB = 2 ** 20;
const SLOW = 2 * MIB;
/** At these rates a transfer goes on for as long as a test needs to look at it. */
const CRAWL = { up: 0.4 * MIB, down: 0.1 * MIB };
const LARGE = stamped('', Buffer.alloc(6 * MIB, 'large'));

/** A little over 6 MiB. */
function largeConfig() {
  const keep = Array.from({ length: 64 }, (_, at) => String(at).padEnd(128, 'x'));
  const rules = Array(10).fill({ query: { keep } });
  const [first] = config().services;
  const more = Array.from({ length: 76 }, (_, at) => ({
    ...first,
    id: `s${at}`,
    hosts: [`s${at}.test`],
    rules,
  }));
  return { ...config(), services: [first, ...more] };
}

async function redisBehindLinks() {
  const redis = await startRedis();
  const client = new Redis(redis.url).on('error', () => {});
  atEnd(() => {
    client.disconnect();
    return redis.close();
  });
  async function link(rate: number) {
    const relay = await startRelay(() => redis.port);
    relay.throttle(rate);
    return { ...relay, redisUrl: relay.url.replace('http', 'redis') };
  }
  return { redis, client, link };
}

async function storeOver({ redisUrl }) {
  const store = await openRedisStore({ url: redisUrl }, logger);
  onTestFinished(() => store.close());
  await until('Redis answers', async () => (await store.nodes.size()) >= 0);
  return store;
}

/** The config's stamp, from a controller that is ready and takes a heartbeat. */
async function stampAt({ call, beat }) {
  const [ready, beaten] = [await call('GET', '/readyz'), await beat('a', { protocol: PROTOCOL_VERSION })];
  expect([ready.status, beaten.status]).toEqual([200, 200]);
  return beaten.body.stamps.config;
}

describeWith(['redis-server'], 'over a slow link to Redis', () => {
  it('a large config crosses once for each controller, and heartbeats go on', {
    timeout: 120_000,
  }, async () => {
    const { link } = await redisBehindLinks();
    const links = [await link(CRAWL.up), await link(CRAWL.down), await link(SLOW)];
    const writer = await start({ redisUrl: links[0].redisUrl });
    const other = await start({ redisUrl: links[1].redisUrl });
    const old = await until('the seed is stored', () => stampAt(writer));
    await until('the other has it', async () => (await stampAt(other)) === old);

    const large = largeConfig();
    const putting = writer.call('PUT', '/v1/config', large);
    await until('the upload is under way', () => links[0].carried.up > MIB / 2);
    expect(await stampAt(writer)).toBe(old);
    links[0].throttle(SLOW);
    expect((await putting).status).toBe(200);
    const stamp = await stampAt(writer);
    expect(stamp).not.toBe(old);

    await until('the download is under way', () => links[1].carried.down > MIB / 4);
    expect(await stampAt(other)).toBe(old);
    links[1].throttle(SLOW);
    const [read, fresh] = await Promise.all([
      other.get('/v1/config'),
      start({ redisUrl: links[2].redisUrl, seed: large }),
    ]);
    expect(read.services).toHaveLength(large.services.length);
    expect(await until('the new one is ready', () => stampAt(fresh))).toBe(stamp);

    const crossings = links.map(({ carried }) =>
      [carried.up, carried.down].map((sum) => Math.floor(sum / (6 * MIB))),
    );
    expect(crossings).toEqual([
      [1, 0],
      [0, 1],
      [0, 1],
    ]);
    await Promise.all([writer, other, fresh].map(({ close }) => close()));
  });

  it('large counts arrive whole in both directions', { timeout: 60_000 }, async () => {
    const { client, link } = await redisBehindLinks();
    const { reports } = await storeOver(await link(SLOW));
    const counts = 'counts'.repeat(MIB);
    expect(await reports.add({ sender: 'a/1', sequence: 1, traffic: {}, counts })).toBe(true);
    expect((await reports.waiting()).map((report) => report.counts === counts)).toEqual([true]);
    expect(await client.keys('colorcdn:upload:*')).toEqual([]);
  });

  it('a large copy is at hand while it is being put back', { timeout: 60_000 }, async () => {
    const { client, link } = await redisBehindLinks();
    const relay = await link(Infinity);
    const { documents } = await storeOver(relay);
    await documents.write('plan', LARGE, undefined);
    relay.throttle(CRAWL.up);
    await client.flushall();
    expect((await documents.read('plan', 'at-hand')).stamp).toBe(LARGE.stamp);
    expect(await client.exists('colorcdn:plan')).toBe(0);
    relay.throttle(Infinity);
    expect(await documents.stamp('plan')).toBe(LARGE.stamp);
    expect(await client.hstrlen('colorcdn:plan', 'body')).toBe(LARGE.body.length);
  });

  it.each([
    ['freezes', ({ redis }) => redis.signal('SIGSTOP'), /no answer for 2 s|connection was lost/],
    ['loses its first pieces', ({ client }) => client.flushall(), /a part of a large value was lost/],
  ])('an upload fails, and stores nothing, if Redis %s', { timeout: 60_000 }, async (_, strike, reason) => {
    const { redis, client, link } = await redisBehindLinks();
    const relay = await link(CRAWL.up);
    const { documents } = await storeOver(relay);
    const outcome = documents.write('plan', LARGE, undefined).catch((error) => error.message);
    const [upload] = await until('a piece has arrived', async () => {
      const keys = await client.keys('colorcdn:upload:*');
      return keys.length > 0 && keys;
    });
    expect(await client.ttl(upload)).toBeGreaterThan(0);
    await strike({ redis, client });
    relay.throttle(Infinity);
    expect(await outcome).toMatch(reason);
    redis.signal('SIGCONT');
    expect(await client.exists('colorcdn:plan')).toBe(0);
  });
});

it('a change is not refused for the time that slow writes take', async () => {
  let now = 0;
  const clock = vi.spyOn(performance, 'now').mockImplementation(() => now);
  onTestFinished(() => clock.mockRestore());
  const slowly = (outcomes: unknown[]) => async () => {
    now += 10_000;
    return outcomes.shift() ?? false;
  };
  const lock = new OptimisticLock('config');
  const changes = [[false, 'at the second try'], ['behind it'], []].map((each) => lock.update(slowly(each)));
  expect(await Promise.all(changes.map((change) => change.catch((error) => error.message)))).toEqual([
    'at the second try',
    'behind it',
    'too many others are changing the config',
  ]);
});
