import { randomBytes } from 'node:crypto';
import { request as httpRequest } from 'node:http';
import sharp from 'sharp';
import { describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, type Script } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const OTHER_HOST = 'other.example.com';
const BODY = randomBytes(2000);
const LIVE = Buffer.from('#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXTINF:1,\na.ts\n');
const saying = (control?: string, fields?: object) => file(BODY, { 'cache-control': control, ...fields });
/** Answers with what it was asked for. */
const echo: Script = (request, response) =>
  file(Buffer.from(request.url), { etag: undefined })(request, response, 0);

describe.each(WAYS)('caching rules %s', (_, at) => {
  async function start(rules: object[], service?: object) {
    const sites = ['a', 'b', 'c'].slice(0, at + 1);
    const rig = await startRig({
      sites,
      service: { hosts: [HOST, OTHER_HOST], rules, ...service },
    });
    const get = (target: string, headers?: Record<string, string>) => view(rig.edges[at], target, headers);
    /** How often the origin is asked for two requests in a row. */
    async function cost(
      { path, requests }: ReturnType<Rig['origin']['add']>,
      headers?: Record<string, string>,
    ) {
      const before = requests.length;
      for (let turn = 0; turn < 2; turn++) expect((await get(path, headers)).status).toBe(200);
      return requests.length - before;
    }
    const setRules = (changed: object[]) => rig.admin.setService({ rules: changed });
    async function restart() {
      for (const edge of rig.edges) await edge.stop();
      await Promise.all(rig.edges.map((edge) => edge.start()));
    }
    return { ...rig, get, cost, setRules, restart };
  }

  it('keys by the parameters that count, and sends the origin all of them', async () => {
    const { origin, get, setRules } = await start([{ query: { drop: ['session'] } }]);
    const { path } = origin.add('a.ts', echo);
    const text = async (query: string) => (await get(path + query)).body.toString().slice(path.length);
    expect(await text('?session=1&v=1&a=1')).toBe('?session=1&v=1&a=1');
    expect(await text('?a=1&v=1&session=2')).toBe('?session=1&v=1&a=1');
    expect(await text('?session=3')).toBe('?session=3');
    expect(await text('')).toBe('?session=3');

    const moved = origin.add('dir', ({ url }, response) =>
      response.writeHead(301, { location: url.replace('?', '/?'), 'cache-control': 'max-age=60' }).end(),
    );
    await get(`${moved.path}?session=1`);
    expect((await get(`${moved.path}?session=2`)).headers.location).toMatch(/session=2$/);

    await setRules([]);
    expect(await text('')).toBe('');
  });

  it('purges, invalidates and prewarms by that key', async () => {
    const { origin, admin, edges, get } = await start([
      { match: { hosts: [OTHER_HOST] }, query: { keep: ['v', 'w'] } },
    ]);
    const { path, requests } = origin.add('a.ts', saying('max-age=3600', { 'cache-tag': 'film' }));
    const refetched = async () => {
      const before = requests.length;
      for (const query of ['?v=1&w=1&s=9', '?v=2']) await get(path + query, { host: OTHER_HOST });
      return requests.length - before;
    };
    const urls = [`http://${OTHER_HOST}${path}?s=0&w=1&v=1`];
    expect((await admin.runJob('/v1/prewarms', { service: 'vod', urls })).state).toBe('done');
    expect(await refetched()).toBe(1);

    for (const [purge, count] of [
      [{ path: `${path}?w=1&s=5&v=1` }, 1],
      [{ path: `${path}?v=3` }, 0],
      [{ path }, 2],
      [{ prefix: path.slice(0, -2) }, 2],
      [{ prefix: `${path}?s=` }, 2],
      [{ tag: 'film' }, 2],
    ] as const) {
      await admin.runJob('/v1/purges', { service: 'vod', ...purge });
      expect([purge, await refetched()]).toEqual([purge, count]);
    }

    const put = { method: 'PUT', headers: { host: OTHER_HOST } };
    await new Promise((resolve) =>
      httpRequest(`${edges[at].url}${path}?s=7&v=2`, put, (answer) =>
        answer.resume().on('end', resolve),
      ).end(),
    );
    expect(await refetched()).toBe(1);
  });

  it('applies a changed lifetime to what is stored, also after a restart', async () => {
    const { origin, get, cost, setRules, restart } = await start([]);
    const brief = origin.add('a.ts', saying('no-cache', { age: '5000' }));
    const long = origin.add('b.ts', saying('max-age=3600'));
    const bare = origin.add('c.json', saying(undefined, { etag: undefined }));
    expect([await cost(brief), await cost(long), await cost(bare)]).toEqual([2, 1, 2]);

    await setRules([{ ttl: '1h' }, { match: { paths: [long.path] }, ttl: '0s' }]);
    expect([await cost(brief), await cost(long), await cost(bare)]).toEqual([0, 2, 1]);
    const { headers } = await get(brief.path);
    expect([headers['cache-control'], Number(headers.age) < 60]).toEqual(['max-age=3600', true]);
    await restart();
    expect([await cost(brief), await cost(bare)]).toEqual([0, 0]);

    await setRules([]);
    expect([await cost(brief), await cost(long), await cost(bare)]).toEqual([2, 0, 2]);
    expect((await get(brief.path)).headers['cache-control']).toBe('no-cache');
  });

  it('shares what may be private only by force, for that host and for that long', async () => {
    const forcing = { match: { hosts: [OTHER_HOST] }, force: true };
    const { origin, get, cost, setRules } = await start([{ ttl: '1h' }, forcing]);
    const cases = [
      [origin.add('a.ts', saying('private')), {}],
      [origin.add('b.ts', saying('no-store')), {}],
      [origin.add('c.ts', saying()), { authorization: 'Bearer a' }],
      [origin.add('d.key', saying()), { cookie: 'user=a' }],
      [origin.add('e.json', saying('no-cache')), { 'x-token': 'a' }],
      [origin.add('f.json', saying(undefined, { 'set-cookie': 'user=a' })), {}],
    ] as const;
    const costs = async (host: string) => {
      const all: number[] = [];
      for (const [resource, headers] of cases) all.push(await cost(resource, { ...headers, host }));
      return all;
    };
    expect(await costs(OTHER_HOST)).toEqual([1, 1, 1, 1, 1, 1]);
    expect((await get(cases[5][0].path, { host: OTHER_HOST })).headers['set-cookie']).toBeUndefined();
    expect((await get(cases[0][0].path, { host: OTHER_HOST })).headers['cache-control']).toBe('private');
    expect(await costs(HOST)).toEqual([2, 2, 2, 2, 2, 2]);
    expect(await cost(origin.add('g.ts', saying('no-cache')), { cookie: 'user=a' })).toBe(1);

    await setRules([{ ttl: '1h' }]);
    expect(await costs(OTHER_HOST)).toEqual([2, 2, 2, 2, 2, 2]);
  });

  it('uses defaultTtl only where the origin is silent, and ttl also for a live playlist', async () => {
    const { origin, get, cost } = await start([
      { defaultTtl: '1h' },
      { match: { paths: ['/fixed/**'] }, ttl: '1h' },
    ]);
    expect(await cost(origin.add('a.json', saying()))).toBe(1);
    expect(await cost(origin.add('b.json', saying('no-cache')))).toBe(2);
    expect(await cost(origin.add('c.key', saying()), { cookie: 'user=a' })).toBe(2);

    const playlist = file(LIVE, { 'cache-control': undefined });
    const [live, fixed] = [origin.add('live.m3u8', playlist), origin.add('/fixed/live.m3u8', playlist)];
    const missing = origin.add('/fixed/late.ts', (_request, response) => response.writeHead(404).end());
    await until('the live playlist and the 404 are fetched again', async () => {
      for (const { path } of [fixed, live, missing]) await get(path);
      return live.requests.length > 1 && missing.requests.length > 1;
    });
    expect(fixed.requests).toHaveLength(1);
  });

  it('passes by the cache with cache: false', async () => {
    const { origin, admin, get, cost, setRules } = await start([]);
    const segment = origin.add('a.ts', saying('max-age=3600'));
    expect(await cost(segment)).toBe(1);
    await setRules([{ cache: false }]);
    await Promise.all([get(segment.path), get(segment.path), get(segment.path)]);
    expect(segment.requests).toHaveLength(4);
    expect((await get(segment.path)).cacheStatus).toMatchObject([{ fwd: 'bypass', detail: 'rule' }]);
    expect((await admin.runJob('/v1/prewarms', { service: 'vod', urls: [segment.path] })).state).toBe(
      'failed',
    );
  });

  it('serves a stale copy on a 5xx while staleIfError says so', async () => {
    const { origin, get, setRules } = await start([]);
    const [open, personal] = [
      origin.add('a.ts', saying('no-cache')),
      origin.add('a.json', saying('no-cache')),
    ];
    const statuses = async () => [
      (await get(open.path)).status,
      (await get(personal.path, { cookie: 'a=1' })).status,
    ];
    expect(await statuses()).toEqual([200, 200]);
    open.script = personal.script = (_request, response) => response.writeHead(503).end();
    await setRules([{ staleIfError: '1h' }]);
    expect(await statuses()).toEqual([200, 503]);
    await setRules([]);
    expect(await statuses()).toEqual([503, 503]);
  });

  it('ignores a name in Vary until the rule goes', async () => {
    const { origin, cost, setRules } = await start([{ ignoreVary: ['User-Agent'] }]);
    const segment = origin.add('a.ts', saying('max-age=3600', { vary: 'user-agent, accept-language' }));
    expect(await cost(segment, { 'user-agent': 'one' })).toBe(1);
    expect(await cost(segment, { 'user-agent': 'two' })).toBe(0);
    expect(await cost(segment, { 'accept-language': 'ja' })).toBe(1);
    await setRules([]);
    expect(await cost(segment, { 'user-agent': 'two' })).toBe(1);
  });
});

it('preloads under the key and the lifetime of the host that viewers named', async () => {
  const rules = [{ match: { hosts: [OTHER_HOST] }, ttl: '1h', query: { keep: ['v'] } }];
  const { origin, admin, edges } = await startRig({
    sites: ['a', 'b'],
    service: { hosts: [HOST, OTHER_HOST], rules },
    coloring: { refine: false, colors: 1, preloadRate: '20MB' },
  });
  const { path, requests } = origin.add('a.ts', saying('no-cache'));
  const watch = (at: number, session: number) =>
    view(edges[at], `${path}?v=1&s=${session}`, { host: OTHER_HOST });
  for (const session of [1, 2, 3]) await watch(0, session);
  await admin.untilCounted(3);
  await admin.recolor();
  await until('it is preloaded', async () => (await edges[1].metric('preload_bytes_total')) >= BODY.length);
  expect((await watch(1, 4)).cacheStatus).toMatchObject([{ node: 'b', hit: true }]);
  expect(requests).toHaveLength(1);
});

it('keeps the widths of an image apart although the key drops the query', async () => {
  const rules = [{ query: { keep: [] } }, { match: { paths: ['/own/**'] }, cache: false }];
  const { origin, admin, edges } = await startRig({
    sites: ['a'],
    service: { images: { widths: [80, 160] }, rules },
  });
  const create = { width: 400, height: 200, channels: 3, background: 'red' } as const;
  const script = file(await sharp({ create }).jpeg().toBuffer());
  const [shared, own] = [origin.add('a.jpg', script), origin.add('/own/a.jpg', script)];
  const widthsOf = ({ path }: typeof own) =>
    Promise.all(
      ['?w=80&s=1', '?s=2&w=160', '?w=80', '?s=3'].map(
        async (query) => (await sharp((await view(edges[0], path + query)).body).metadata()).width,
      ),
    );
  for (const image of [shared, own]) expect(await widthsOf(image)).toEqual([80, 160, 80, 400]);
  expect([shared.requests.length, own.requests.length]).toEqual([1, 4]);

  await admin.runJob('/v1/purges', { service: 'vod', path: `${shared.path}?s=9` });
  await view(edges[0], `${shared.path}?w=80`);
  expect(shared.requests).toHaveLength(2);
});
