// The keys of a rule that face the viewer.
import { compileAddressList, parseConfig } from '@colorcdn/core';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { asProcess } from '../kit/edge-process.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { ask, view } from '../kit/viewer.ts';

const BODY = Buffer.from('frames');
const [INSIDER, OUTSIDER] = ['127.0.9.1', '127.0.8.1'];
const WWW = 'https://www.example.com';
const under = (folder: string, keys: object) => ({ match: { paths: [`/${folder}/**`] }, ...keys });
const LIMIT = { rateLimit: { requests: 3, per: '1h' } };
const RULES = [
  under('fields', {
    responseHeaders: { set: { 'Cache-CONTROL': 'max-age=5', 'X-New': 1 }, remove: ['SERVER'] },
  }),
  under('cors', {
    cors: { origins: ['HTTPS://www.example.com:443/', 'https://*.example.net'], credentials: true },
    methods: ['GET', 'PUT'],
  }),
  under('open', { cors: { origins: ['*'] } }),
  under('inside', { allow: ['127.0.9.0/24'], deny: ['::ffff:127.0.9.2'] }),
  under('closed', { allow: [] }),
  { match: { hosts: ['staff.test'] }, deny: [OUTSIDER] },
  under('limited', LIMIT),
  under('limited-too', LIMIT),
];

let rig: Rig;
beforeAll(async () => {
  rig = await startRig({ service: { hosts: [HOST, 'staff.test'], rules: RULES } });
});

const from = (address: string, { url }: { url: string } = rig.edges[2]) => ({ url, from: address });

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  it('sets and removes fields on misses, hits, passes and errors', async () => {
    const { path, requests } = rig.origin.add(`/fields/${at}.ts`, file(BODY, { server: 'origin' }));
    const broken = rig.origin.add(`/fields/broken${at}`, ({ socket }) => socket.destroy());
    const replies = [
      await get(path),
      await get(path),
      await ask(rig.edges[at], 'OPTIONS', path),
      await get(broken.path),
    ];
    expect(replies.map(({ status }) => status)).toEqual([200, 200, 200, 502]);
    for (const { headers } of replies)
      expect([headers['cache-control'], headers['x-new'], headers.server]).toEqual([
        'max-age=5',
        '1',
        undefined,
      ]);
    expect(requests).toHaveLength(2);
  });

  it('lets the listed pages read with credentials, from one copy', async () => {
    const own = {
      'access-control-allow-origin': 'https://evil.test',
      'access-control-allow-credentials': 'true',
    };
    const { path, requests } = rig.origin.add(`/cors/${at}.ts`, file(BODY, own));
    for (const origin of [WWW, 'https://a.b.example.net']) {
      expect((await get(path, { origin, cookie: 'a=1' })).headers).toMatchObject({
        'access-control-allow-origin': origin,
        'access-control-allow-credentials': 'true',
        'access-control-expose-headers': expect.stringContaining('etag'),
        vary: 'Origin',
      });
    }
    for (const origin of [
      'https://evil.test',
      'https://example.net',
      'https://badexample.net',
      'http://a.example.net',
      `${WWW}.evil.test`,
      'null',
      '*',
    ]) {
      const { headers } = await get(path, { origin });
      expect([Object.keys(headers).filter((name) => name.startsWith('access-')), headers.vary]).toEqual([
        [],
        'Origin',
      ]);
    }
    expect(requests).toHaveLength(1);
    const open = rig.origin.add(`/open/${at}.ts`, file(BODY, own));
    expect((await get(open.path, { origin: WWW })).headers['access-control-allow-origin']).toBe('*');
  });

  it('answers preflights itself, and refuses other methods with Allow', async () => {
    const { path, requests } = rig.origin.add(`/cors/license${at}`, file(BODY));
    const preflight = (origin: string) =>
      ask(rig.edges[at], 'OPTIONS', path, { origin, 'access-control-request-method': 'PUT' });
    expect(await preflight(WWW)).toMatchObject({
      status: 204,
      headers: { 'access-control-allow-origin': WWW, 'access-control-allow-methods': 'GET, PUT' },
    });
    expect((await preflight('https://evil.test')).headers['access-control-allow-origin']).toBeUndefined();
    expect(await ask(rig.edges[at], 'POST', path, { origin: WWW })).toMatchObject({
      status: 405,
      headers: { allow: 'GET, PUT', 'access-control-allow-origin': WWW },
    });
    expect(requests).toEqual([]);
  });
});

it('lets only the allowed addresses in, on hits too, and counts refusals under the service', async () => {
  const { path } = rig.origin.add('/inside/a.ts', file(BODY));
  const counted = () => rig.edges[2].metric('responses_total{status="4xx",service="vod"');
  const before = await counted();
  const statuses = [];
  for (const address of [INSIDER, OUTSIDER, '127.0.9.2'])
    statuses.push((await view(from(address), path)).status);
  statuses.push((await view(from(INSIDER), '/closed/a.ts')).status);
  expect(statuses).toEqual([200, 403, 403, 403]);
  await expect.poll(counted).toBe(before + 3);
});

it.each([
  ...['/%69nside/a.ts', '//inside/./a.ts', '/INSIDE/a.ts', '/inside./a.ts', '/%EF%BD%89nside/a.ts'].map(
    (target) => [target, 403],
  ),
  ...[
    `/_colorcdn/host/${HOST}.:80/inside/a.ts`,
    '/_colorcdn/token/x/inside/a.ts',
    `http://${HOST}/inside/a.ts`,
    'http://STAFF.test.:81/a.ts',
  ].map((target) => [target, 403]),
  ...[
    '/%2569nside/a.ts',
    '/%25%36%39nside/a.ts',
    '/inside\\a.ts',
    '/inside%5ca.ts',
    '/inside;x/a.ts',
    '/inside%2fa.ts',
    '/inside/../a.ts',
    '/x/..;/inside/a.ts',
    '/inside%00/a.ts',
    '/inside#/a.ts',
  ].map((target) => [target, 400]),
  ...['/100%25%20caf%C3%A9+.ts', '/a..b.ts?x=;/../%2f'].map((target) => [target, 404]),
])("answers an outsider's %s with %i", async (target: string, status) => {
  expect((await view(from(OUTSIDER), target)).status).toBe(status);
});

it('matches IPv4, IPv6 and mapped addresses', () => {
  const isListed = compileAddressList(['192.0.2.0/24', '2001:db8::/32', '::ffff:198.51.100.0/120', '::1']);
  const listed = ['::ffff:192.0.2.9', '2001:db8:1::1', '198.51.100.7', '::1'];
  expect([...listed, '192.0.3.1', '2001:db9::1', '::2', '198.51.101.7'].filter(isListed)).toEqual(listed);
});

async function statusesOf(server: { url: string }, folder: string, count: number) {
  const statuses = [];
  for (let n = 0; n < count; n++) {
    const { path } = rig.origin.add(`/${folder}/${n}.ts`, file(BODY));
    statuses.push((await view(server, path, { connection: 'close' })).status);
  }
  return statuses;
}

it('limits each client under each rule, but no peer, and keeps the count when another rule changes', async () => {
  expect(await statusesOf(from(INSIDER), 'limited', 4)).toEqual([200, 200, 200, 429]);
  expect(await statusesOf(from(INSIDER), 'limited-too', 3)).toEqual([200, 200, 200]);
  expect(await statusesOf(from(OUTSIDER), 'limited', 3)).toEqual([200, 200, 200]);

  const config = await rig.admin.get('/v1/config');
  config.services[0].rules.unshift(under('new', { allow: [] }));
  await rig.admin.call('PUT', '/v1/config', config);
  await until('the edge has the rule', async () => (await view(rig.edges[2], '/new/a')).status === 403);
  const { status, headers } = await view(from(INSIDER), '/limited/0.ts');
  expect(status).toBe(429);
  expect(Number(headers['retry-after'])).toBeGreaterThan(1000);
});

it('counts each request once for the whole edge, with --workers', { timeout: 90_000 }, async () => {
  const edge = await asProcess(rig, 2, { workers: 2 });
  for (const address of [INSIDER, OUTSIDER])
    expect(await statusesOf(from(address, edge), 'limited', 6)).toEqual([200, 200, 200, 429, 429, 429]);
  await until('a refusal is logged', () => /"service":"vod".*"status":429/.test(edge.output));
});

it("keeps a signed service's answers from shared caches, whatever a rule sets", async () => {
  const set = { 'Cache-Control': 'public, max-age=9999', 'CDN-Cache-Control': 'max-age=9999', 'X-New': '1' };
  const signing = { keys: [{ id: 'k1', secret: 'a-secret-of-thirty-two-characters' }] };
  const { edges } = await startRig({
    sites: ['a'],
    service: { signing, rules: [{ responseHeaders: { set } }] },
  });
  const { headers } = await view(edges[0], '/a.ts');
  expect([headers['cache-control'], headers['cdn-cache-control'], headers['x-new']]).toEqual([
    'no-store',
    undefined,
    '1',
  ]);
});

it.each([
  [{ cors: { origins: ['*'], credentials: true } }, /cors\.origins.*with credentials/],
  [{ cors: { origins: ['www.example.com'] } }, /cors\.origins.*without a path/],
  [{ cors: { origins: ['https://example.*'] } }, /cors\.origins.*without a path/],
  [{ responseHeaders: { set: { 'Content-Length': 1 } } }, /responseHeaders\.set.*frames/],
  [{ responseHeaders: { remove: ['transfer-encoding'] } }, /responseHeaders\.remove.*frames/],
  [{ responseHeaders: { set: { A: '1' }, remove: ['a'] } }, /named twice/],
])('refuses the rule %j', (rule, message) => {
  const service = {
    id: 'vod',
    hosts: [HOST],
    origins: [{ url: 'http://127.0.0.1', site: 'a' }],
    rules: [rule],
  };
  expect(() => parseConfig({ sites: [{ id: 'a' }], services: [service] })).toThrow(message);
});
