import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { request } from 'node:http';
import { createLogger } from '@colorcdn/runtime';
import { afterEach, beforeAll, describe, expect, it, vi } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { describeWithData, sharedData } from '../kit/programs.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { barrier, file } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { open, view } from '../kit/viewer.ts';

const LIVE = '#EXTM3U\n#EXT-X-TARGETDURATION:6\n#EXTINF:6,\n1.ts\n';
const mpd = (attributes: string) =>
  `<MPD ${attributes}><SegmentTemplate timescale="1000" duration="6000"/></MPD>`;
const SILENT = { 'cache-control': undefined, etag: undefined };
const OLD = { ...SILENT, 'last-modified': 'Mon, 01 Jan 2001 00:00:00 GMT' };
const logged = [];
let rig: Rig;

beforeAll(async () => {
  const logger = createLogger('rig', 'silent');
  Object.assign(logger, { isLevelEnabled: () => true, info: (line) => logged.push(line) });
  rig = await startRig({ edge: { logger } });
});
afterEach(() => void vi.useRealTimers());

const serve = (name: string, text: string, fields = {}) =>
  rig.origin.add(name, file(Buffer.from(text), fields));
const stopClock = () => vi.useFakeTimers({ toFake: ['Date'] });
const skip = (ms: number) => vi.setSystemTime(Date.now() + ms);

describe.each(WAYS)('%s', (_, at) => {
  const get = (path: string, headers?: Record<string, string>) => view(rig.edges[at], path, headers);

  /** The copy is made at the origin's edge, so that a hop which restarted its age would show. */
  async function expectKeptFor(ms: number, { path, requests }) {
    stopClock();
    await view(rig.edges[0], path);
    skip(ms - 100);
    const kept = await get(path);
    expect(requests).toHaveLength(1);
    skip(200);
    await get(path);
    expect(requests).toHaveLength(2);
    return kept;
  }

  describe.each([
    ['live.m3u8', LIVE],
    ['live.mpd', mpd('type="dynamic"')],
  ])('%s', (name, text) => {
    it.each([
      SILENT,
      { 'cache-control': 'max-age=86400, immutable, stale-while-revalidate=600' },
      { 'cdn-cache-control': 'max-age=600', expires: 'Fri, 01 Jan 2100 00:00:00 GMT' },
    ])('is kept for half a segment, and says so, when the origin says %o', async (fields) => {
      const resource = serve(name, text, fields);
      const { headers } = await expectKeptFor(3000, resource);
      expect(headers).toMatchObject({ 'cache-control': 'max-age=3', age: '2' });
      expect(headers.expires ?? headers['cdn-cache-control']).toBeUndefined();
      expect((await get(resource.path)).headers['cache-control']).toBe('max-age=3');
    });

    it('is renewed even if the origin keeps its ETag', async () => {
      stopClock();
      const resource = serve(name, text);
      await get(resource.path);
      resource.script = file(Buffer.from(`${text}\n`));
      skip(3100);
      expect(String((await get(resource.path)).body)).toBe(`${text}\n`);
    });
  });

  it.each([
    `<!-- <MPD type="static"> -->${mpd('type="dynamic"')}`,
    mpd('id="a>b" type="dynamic"'),
    mpd("type\r\n=\t'dynamic'"),
  ])('sees that %j is live', async (text) => {
    expect((await get(serve('a.mpd', text).path)).headers['cache-control']).toBe('max-age=3');
  });

  it.each([
    ['vod.m3u8', `${LIVE}#EXT-X-ENDLIST\n`, 86_400_000],
    ['vod.mpd', mpd('type="static"'), 86_400_000],
    ['1.m4s', 'frames', 86_400_000],
    ['master.m3u8', '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\na.m3u8\n', 60_000],
  ])('keeps an old %s without Cache-Control', async (name, text, ms) => {
    expect(String((await expectKeptFor(ms, serve(name, text, OLD))).body)).toBe(text);
  });

  it('remembers a 404 for a second in total', async () => {
    const missing = rig.origin.add('9.ts', (_, out) =>
      out.writeHead(404, { 'cache-control': 'max-age=600' }).end(),
    );
    expect(await expectKeptFor(1000, missing)).toMatchObject({
      status: 404,
      headers: { 'cache-control': 'max-age=1' },
    });
  });

  it('collapses blocking reloads, each part on its own', async () => {
    const published = barrier();
    const { path, requests } = rig.origin.add('ll.m3u8', async ({ url }, response) => {
      if (url.endsWith('part=1')) await published.opened;
      response.end(`${LIVE}#${url}`);
    });
    const [held, ready] = [1, 0].map((part) => `${path}?_HLS_msn=2&_HLS_part=${part}`);
    const waiting = Array.from({ length: 5 }, () => get(held));
    await until('the origin holds the reload', () => requests.length > 0);
    expect(String((await get(ready)).body)).toBe(`${LIVE}#${ready}`);
    published.open();
    for (const { body } of await Promise.all(waiting)) expect(String(body)).toBe(`${LIVE}#${held}`);
    expect(requests).toHaveLength(2);
  });

  it.each([{}, { 'cache-control': 'no-cache' }])(
    'passes on and shares a chunked segment, given %o',
    async (fields) => {
      const encoded = barrier();
      const { path, requests } = rig.origin.add('2.m4s', async (_, response) => {
        response.writeHead(200, fields).write('first');
        await encoded.opened;
        response.end('last');
      });
      const streams = [];
      for (const edge of [at, at, 0, 1]) {
        const { stream } = await open(rig.edges[edge], path);
        await once(stream, 'readable');
        expect(String(stream.read())).toBe('first');
        streams.push(stream);
      }
      encoded.open();
      for (const stream of streams) expect((await stream.toArray()).join('')).toBe('last');
      expect(requests).toHaveLength(1);
    },
  );

  const query = (text: string) => `?CMCD=${encodeURIComponent(text)}`;
  it.each([
    [query('br=800,bs,ot=v,sid="A,b-C"'), {}, { br: 800, bs: true, ot: 'v', sid: 'A,b-C' }],
    [
      '',
      { 'cmcd-object': 'br=800', 'cmcd-session': 'com.example-myKey=5' },
      { br: 800, 'com.example-mykey': 5 },
    ],
    [query('nor="..%2Fsecret%2F2.ts%3Ftoken%3Dsecret"'), {}, { nor: '2.ts' }],
    [query('nor=("2.ts?token=secret";r="0-9"),v=2'), {}, { nor: ['2.ts'], v: 2 }],
    ['?CMCD=%E0%A4%A"==', { 'cmcd-status': 'bs' }, { malformed: true, bs: true }],
    ['', { 'cmcd-request': `sid="${'x'.repeat(3000)}"` }, { malformed: true }],
  ])('logs CMCD and keeps it from the key and the origin (%#)', async (search, headers, cmcd) => {
    const { path, requests } = serve('1.ts', 'frames', { vary: 'CMCD-Object' });
    expect((await get(path + search, headers)).status).toBe(200);
    expect((await get(path)).cacheStatus).toMatchObject([{ hit: true }]);
    expect(requests.map(({ url }) => url)).toEqual([path]);
    expect(requests[0].rawHeaders.join()).not.toMatch(/cmcd/i);
    const line = await until('it is logged', () => logged.find((each) => each.target === path && each.cmcd));
    expect(line.cmcd).toEqual(cmcd);
  });

  it('names in CMSD-Dynamic the servers that made this response', async () => {
    const { path } = serve('1.ts', 'frames', {
      'cmsd-static': 'ot=av,d=6000',
      'cmsd-dynamic': '"origin";du',
    });
    const [cold, warm] = [await get(path), await get(path)];
    const names = ['"a"', '"b"', '"c"'].slice(0, at + 1);
    expect(cold.headers['cmsd-dynamic']).toMatch(
      new RegExp(`^"origin";du, ${names.map((name) => `${name};rd=\\d+`).join(', ')}$`),
    );
    expect(warm.headers['cmsd-dynamic']).toBe(names[at]);
    for (const { headers } of [cold, warm]) expect(headers['cmsd-static']).toBe('ot=av,d=6000');
  });

  it('allows every origin exactly once on every status, whoever filled the cache', async () => {
    const own = { 'access-control-allow-origin': 'https://first.test', vary: 'Origin' };
    const { path, requests } = serve('1.ts', 'frames', own);
    const answering = (status: number, fields = {}) =>
      rig.origin.add('x', (_, response) => response.writeHead(status, { ...own, ...fields }).end()).path;
    const cases: [number, string, object?][] = [
      [200, path],
      [206, path, { range: 'bytes=0-1' }],
      [304, path, { 'if-none-match': '"1"' }],
      [412, path, { 'if-match': '"2"' }],
      [416, path, { range: 'bytes=99-' }],
      [421, path, { host: 'unknown.test' }],
      [200, answering(200, { 'cache-control': 'private' })],
      ...[302, 403, 404, 500].map((status): [number, string] => [status, answering(status)]),
      [502, rig.origin.add('x', ({ socket }) => socket.destroy()).path],
    ];
    for (const [status, target, headers] of cases) {
      for (const from of [{ origin: 'https://first.test' }, { origin: 'https://second.test' }, {}]) {
        const reply = await get(target, { ...from, ...headers });
        expect([reply.status, reply.headers['access-control-allow-origin']]).toEqual([status, '*']);
      }
    }
    expect(requests).toHaveLength(1);
  });
});

it.each([
  ['UTF-16', Buffer.from(`\uFEFF${LIVE}#EXT-X-ENDLIST`, 'utf16le').swap16()],
  ['a legacy code page', Buffer.from(`${LIVE}#EXTINF:6,Café\n2.ts\n#EXT-X-ENDLIST`, 'latin1')],
])('reads a playlist in %s', async (_, body) => {
  const reply = await view(rig.edges[0], rig.origin.add('vod.m3u8', file(body)).path);
  expect(reply).toMatchObject({ body, headers: { 'cmsd-static': 'ot=m,sf=h,st=v' } });
});

it('answers a preflight itself', async () => {
  const { path, requests } = serve('1.ts', 'frames');
  const headers = {
    host: HOST,
    'access-control-request-method': 'GET',
    'access-control-request-headers': 'cmcd-object',
  };
  const [reply] = await once(
    request(rig.edges[2].url + path, { method: 'OPTIONS', headers }).end(),
    'response',
  );
  expect(reply.resume().statusCode).toBe(204);
  expect(reply.headers).toMatchObject({
    'access-control-allow-origin': '*',
    'access-control-allow-headers': 'cmcd-object',
  });
  expect(requests).toEqual([]);
});

describeWithData("parsers' test playlists", () => {
  /** Line by line and by plain search, unlike the edge. */
  function expectedCmsd(name: string, text: string): string {
    if (name.endsWith('.mpd')) return `ot=m,sf=d,st=${text.includes('type="dynamic"') ? 'l' : 'v'}`;
    const has = (tag: string) => text.split('\n').some((line) => line.startsWith(`#EXT-X-${tag}`));
    if (has('ENDLIST') || has('PLAYLIST-TYPE:VOD')) return 'ot=m,sf=h,st=v';
    return has('STREAM-INF') || has('I-FRAME-STREAM-INF') ? 'ot=m,sf=h' : 'ot=m,sf=h,st=l';
  }

  it.each(['hls', 'dash'])('of %s are classified and unchanged, also with a BOM and CRLF', async (format) => {
    const names = readdirSync(sharedData(format), { recursive: true }).map(String);
    const playlists = names.filter((name) => /\.(m3u8|mpd)$/.test(name));
    expect(playlists.length).toBeGreaterThan(20);
    for (const name of playlists) {
      const bytes = readFileSync(sharedData(format, name));
      const expected = expectedCmsd(name, String(bytes));
      for (const body of [bytes, Buffer.from(`\uFEFF${String(bytes).replace(/\r?\n/g, '\r\n')}`)]) {
        const reply = await view(rig.edges[1], rig.origin.add(name, file(body)).path);
        expect.soft(reply.body.equals(body), name).toBe(true);
        expect.soft(reply.headers['cmsd-static'], name).toBe(expected);
        expect.soft(reply.headers['cache-control'] !== 'max-age=3600', name).toBe(expected.endsWith('st=l'));
      }
    }
  });
});
