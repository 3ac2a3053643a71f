import { configFor, parseConfig, ROLE_FIELD } from '@colorcdn/core';
import { describe, expect, it } from 'vitest';
import { config } from './fixtures.ts';
import { start } from './harness.ts';

const origins = [
  { id: 'main', url: 'http://127.0.0.1:9', site: 'west', headers: { 'X-Key': 'hush-1' } },
  {
    id: 'live',
    url: 'http://127.0.0.1:9/live',
    s3: { region: 'r', accessKeyId: 'I', secretAccessKey: 'hush-2' },
  },
];
const rules = [
  { ttl: '1h', query: { keep: ['v'] } },
  { match: { paths: ['/vod/**'] }, deny: ['192.0.2.0/24'] },
  { match: { paths: ['/live/**'], hosts: ['tv.example'] }, ttl: '2s', origins: ['live'] },
];
const service = { id: 'vod', hosts: ['*'], origins, rules };
const ruled = parseConfig({ ...config(), services: [service] });
const withCapacity = { ...config(), links: config().links.map((link) => ({ ...link, capacity: '1Tbps' })) };

const servedTo = async (api, role?) =>
  (await api.call('GET', '/cluster/v1/config', undefined, role && { [ROLE_FIELD]: role })).body;
const offer = (api, version, config) => api.call('POST', '/cluster/v1/config-offers', { version, config });

it("shows an origin's secrets to edges alone, and keeps them through every edit", async () => {
  const api = await start({ seed: ruled });
  for (const path of ['/v1/config', '/v1/services', '/v1/services/vod']) {
    const put = await api.call('PUT', path, await api.get(path));
    expect([put.status, put.headers.get('etag')]).toEqual([200, '"1"']);
  }
  expect((await servedTo(api, 'edge')).config).toEqual(ruled);

  await api.call('PUT', '/v1/config', config());
  const backup = await api.get('/v1/export');
  expect(backup.documents['config-history']).toBeUndefined();
  const moved = await start();
  await moved.call('POST', '/v1/import', backup);
  await moved.call('POST', '/v1/config/rollback', { version: 1 });
  expect((await servedTo(moved, 'edge')).config).toEqual(ruled);

  const paths = ['config', 'config/diff', 'config/versions/1', 'export', 'audit', 'explain?url=http://x/a'];
  const shown = [
    ...paths.map((path) => moved.get(`/v1/${path}`)),
    servedTo(moved, 'resolver'),
    servedTo(moved),
  ];
  expect(JSON.stringify(await Promise.all(shown))).not.toMatch(/hush|"detail":"there is no/);
});

it('explains the rules, the key and the origins of a URL', async () => {
  const api = await start({ seed: ruled });
  await api.beat('a', { protocol: 2 });
  const explain = (url) => api.get(`/v1/explain?${new URLSearchParams({ url })}`);
  expect(await explain('http://TV.example:81/live/a.m3u8?session=1&v=2')).toMatchObject({
    object: '/live/a.m3u8?v=2',
    key: expect.stringMatching(/^\/live\/a\.m3u8\?v=2\? \w+$/),
    rules: [{ index: 0 }, { index: 2, paths: ['/live/**'], sets: ['ttl', 'origins'] }],
    settings: { ttl: '2s', query: { keep: ['v'] } },
    origins: [{ id: 'live' }],
    origin: { url: origins[1].url },
  });
  expect(await explain('http://other.example/live/a.m3u8')).toMatchObject({
    rules: [{ index: 0 }],
    origins: [{ id: 'main' }, { id: 'live' }],
  });
});

it('refuses rules on every way in while an edge of protocol 1 runs', async () => {
  const api = await start({ seed: ruled });
  const backup = await api.get('/v1/export');
  await api.call('PUT', '/v1/config', config());
  await Promise.all([api.beat('old'), api.beat('new', { protocol: 2 })]);
  for (const [method, path, body] of [
    ['PUT', 'config', ruled],
    ['POST', 'config/dry-run', ruled],
    ['PUT', 'services', { services: [service] }],
    ['PUT', 'services/vod', { ...config().services[0], hosts: ['*.example'] }],
    ['POST', 'config/rollback', { version: 1 }],
    ['POST', 'import', backup],
  ]) {
    const { status, body: problem } = await api.call(method, `/v1/${path}`, body);
    expect([status, problem.detail], path).toEqual([409, expect.stringContaining('first: "old". ')]);
  }
  expect(await servedTo(api, 'edge')).toEqual({ version: 2, config: config() });
  expect((await api.call('PUT', '/v1/config', withCapacity)).status).toBe(200);
  expect(await servedTo(api)).toEqual({ version: 3, config: config() });
});

describe('after a lost store', () => {
  it.each(['resolver', undefined] as const)("the copy for %s never stands in for an edge's", async (role) => {
    for (const seed of [undefined, config()]) {
      const api = await start({ seed });
      await offer(api, 5, configFor(role, ruled));
      expect((await servedTo(api, 'edge')).version).toBe(seed && 1);
      await offer(api, 5, ruled);
      await offer(api, 5, configFor(role, ruled));
      expect(await servedTo(api, 'edge')).toEqual({ version: 5, config: ruled });
    }
  });

  it("a resolver's copy lifts the version of what an operator has put", async () => {
    const api = await start({ seed: undefined });
    await api.call('PUT', '/v1/config', config());
    await offer(api, 5, configFor('resolver', ruled));
    expect(await servedTo(api, 'edge')).toEqual({ version: 6, config: config() });
  });

  it('capacities come back even if a node of protocol 1 is heard first', async () => {
    const api = await start({ seed: undefined });
    for (const offered of [config(), withCapacity, config()]) await offer(api, 5, offered);
    expect((await servedTo(api, 'edge')).config).toEqual(withCapacity);
  });
});
