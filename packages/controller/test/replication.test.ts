// What a controller acknowledges must be at the replica that a failover would promote.
import { Redis } from 'ioredis';
import { expect, it } from 'vitest';
import { atEnd } from '../../../test/kit/cleanup.ts';
import { describeWith } from '../../../test/kit/programs.ts';
import { startRedis } from '../../../test/kit/redis.ts';
import { until } from '../../../test/kit/until.ts';
import { config } from './fixtures.ts';
import { start } from './harness.ts';

const ROWS = [{ service: 'vod', at: Date.now(), bytes: 7, requests: 1 }];
const WRITES = [
  ['PUT', '/v1/config', { ...config(), zone: 'changed.test' }],
  ['POST', '/v1/purges', { service: 'vod', path: '/a' }],
  ['POST', '/v1/tokens', { name: 'customer', services: ['vod'], can: ['read'] }],
  ['POST', '/cluster/v1/usage', { node: 'a', instance: 'i', sequence: 1, rows: ROWS }],
] as const;

async function server(...lines: string[]) {
  const redis = await startRedis(() => ['repl-diskless-sync-delay 0', ...lines]);
  const client = new Redis(redis.url).on('error', () => {});
  atEnd(() => {
    client.disconnect();
    return redis.close();
  });
  return { ...redis, client };
}

async function startPair(...lines: string[]) {
  const primary = await server(...lines);
  const replica = await server(`replicaof 127.0.0.1 ${primary.port}`);
  await until('the replica is online', async () => (await primary.client.info()).includes('state=online'));
  const controller = await start({ redisUrl: primary.url });
  await until('a write is taken', async () => (await controller.call(...WRITES[1])).status === 202);
  return { primary, replica, controller };
}

const UNCONFIRMED = { status: 503, body: { detail: expect.stringContaining('no replica has confirmed') } };

describeWith(['redis-server'], 'with a replica of Redis', () => {
  it('no write is acknowledged until the replica has it, while heartbeats and reads go on', async () => {
    const { primary, replica, controller } = await startPair('repl-timeout 600');
    replica.signal('SIGSTOP');
    const answers = await Promise.all(WRITES.map((write) => controller.call(...write)));
    expect(answers).toMatchObject(WRITES.map(() => UNCONFIRMED));
    expect((await controller.beat('a')).status).toBe(200);
    expect((await controller.call('GET', '/v1/config')).status).toBe(200);

    replica.signal('SIGCONT');
    for (const write of WRITES)
      await until(`${write[1]} is taken`, async () => (await controller.call(...write)).status < 300);
    await primary.kill();
    await controller.close();
    await replica.client.replicaof('NO', 'ONE');
    const { get, call } = await start({ redisUrl: replica.url });
    await until('the API is up', async () => (await call('GET', '/readyz')).status === 200);
    expect((await get('/v1/config')).zone).toBe('changed.test');
    expect(await get('/v1/usage?from=0')).toMatchObject({ bytes: 7, requests: 1 });
  });

  it('a primary whose replica is promoted takes no write at first, and later goes on alone', async () => {
    const { primary, replica, controller } = await startPair();
    await replica.client.replicaof('NO', 'ONE');
    await until('the replica has left', async () => !(await primary.client.info()).includes('state=online'));
    expect(await controller.call(...WRITES[1])).toMatchObject(UNCONFIRMED);
    await until('a write is taken', async () => (await controller.call(...WRITES[1])).status === 202, 60_000);
  });

  it('a server that withholds WAIT still takes writes', async () => {
    const { replica, controller } = await startPair('user default on nopass ~* &* +@all -wait');
    replica.signal('SIGSTOP');
    expect((await controller.call(...WRITES[0])).status).toBe(200);
  });
});
