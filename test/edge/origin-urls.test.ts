// Origins that build URLs from their own name, and viewers that name the service in the path.
import { makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import { beforeAll, describe, expect, it } from 'vitest';
import { HOST } from '../kit/cluster.ts';
import { type Rig, startRig, WAYS } from '../kit/rig.ts';
import { file, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const SECRET = 'a-secret-for-origin-url-tests';
const ROUTED = `/_colorcdn/host/${HOST}`;

const hls = (...urls: string[]) =>
  `#EXTM3U\n#EXT-X-TARGETDURATION:2\n${urls.map((url) => `#EXTINF:2,\n${url}\n`).join('')}#EXT-X-ENDLIST\n`;
const mpd = (base: string, media: string) =>
  `<MPD type="static"><BaseURL>${base}</BaseURL><Period><SegmentTemplate media="${media}"/></Period></MPD>`;

let origin: ScriptedOrigin;
let rig: Rig;
let folders = 0;

/** Puts a file under the base path, and returns the path by which viewers ask for it. */
function publish(name: string, text: string, fields = {}) {
  const path = `/${folders++}/${name}`;
  return { ...origin.add(`/base${path}`, file(Buffer.from(text), fields)), path };
}

function publishRedirect(location: (path: string) => string) {
  const path = `/${folders++}/moved`;
  origin.add(`/base${path}`, (_, response) => response.writeHead(302, { location: location(path) }).end());
  return path;
}

const textAt = async (...args: Parameters<typeof view>) => String((await view(...args)).body);

beforeAll(async () => {
  origin = await ScriptedOrigin.start();
  const origins = [
    { url: `${origin.url}/base/`, site: 'a' },
    { url: 'http://127.0.0.1:1/spare', host: 'films.test', site: 'c' },
  ];
  rig = await startRig({ service: { origins, prefetch: { segments: 2 } } });
});

describe.each(WAYS)('an origin that names itself, %s', (_, at) => {
  it('has its own URLs turned into paths, and no others', async () => {
    const authority = new URL(origin.url).host;
    const changed = {
      [`${origin.url}/base/a.ts?v=1`]: '/a.ts?v=1',
      [`HTTPS://${authority}/base/b.ts`]: '/b.ts',
      [`//${authority}/base/c.ts`]: '/c.ts',
      '/base/d.ts': '/d.ts',
      'http://FILMS.test:80/spare/e.ts': '/e.ts',
      'https://films.test/spare/f.ts': '/f.ts',
      'http://films.test:1/spare/g.ts': '/g.ts',
    };
    const kept = [
      'base/h.ts',
      '/basement/i.ts',
      `${origin.url}/other/j.ts`,
      `${origin.url}/base/../k.ts`,
      `${origin.url}/base//ads.test/l.ts`,
      `http://${authority}@ads.test/base/m.ts`,
      'http://films.test:81/spare/n.ts',
      'http://ads.test/base/o.ts',
    ];
    const { path } = publish('index.m3u8', hls(...Object.keys(changed), ...kept));
    expect(await textAt(rig.edges[at], path)).toBe(hls(...Object.values(changed), ...kept));
  });

  it('has the URLs of an MPD turned, unless their base is on another host', async () => {
    const own = publish('own.mpd', mpd(`${origin.url}/base/v/`, '/base/v/$Number$.m4s'));
    expect(await textAt(rig.edges[at], own.path)).toBe(mpd('/v/', '/v/$Number$.m4s'));
    const foreign = mpd('http://ads.test/', '/base/$Number$.m4s');
    expect(await textAt(rig.edges[at], publish('ads.mpd', foreign).path)).toBe(foreign);
  });

  it('has lengths, ranges and revalidation follow the stored playlist', async () => {
    const fields = { 'cache-control': 'no-cache', 'content-type': 'application/x-mpegURL' };
    const { path, requests } = publish('play', hls(`${origin.url}/base/a.ts`), fields);
    const [edge, expected] = [rig.edges[at], hls('/a.ts')];
    const part = await view(edge, path, { range: 'bytes=30-' });
    expect(part.headers['content-range']).toBe(`bytes 30-${expected.length - 1}/${expected.length}`);
    expect(String(part.body)).toBe(expected.slice(30));
    expect(await textAt(edge, path)).toBe(expected);
    expect(requests.at(-1).headers['if-none-match']).toBe('"1"');
    expect((await view(edge, path, { 'if-none-match': part.headers.etag })).status).toBe(304);
  });

  it('has a playlist of several slices turned, and a private one', async () => {
    const names = Array.from({ length: 2000 }, (_, index) => `/${'long'.repeat(200)}/${index}.ts`);
    const long = publish('long.m3u8', hls(...names.map((name) => `${origin.url}/base${name}`)));
    expect((await textAt(rig.edges[at], long.path)) === hls(...names)).toBe(true);
    const { path } = publish('mine.m3u8', hls('/base/a.ts'), { 'cache-control': 'private' });
    const headers = { authorization: 'Bearer x', range: 'bytes=0-' };
    expect(await textAt(rig.edges[at], path, headers)).toBe(hls('/a.ts'));
  });

  it('has Location and Content-Location turned, unless that makes a loop', async () => {
    const locationOf = async (path: string) => (await view(rig.edges[at], path)).headers.location;
    expect(await locationOf(publishRedirect(() => `${origin.url}/base/new?a=1`))).toBe('/new?a=1');
    expect(await locationOf(publishRedirect(() => 'http://ads.test/base/x'))).toBe('http://ads.test/base/x');
    const secure = `${origin.url.replace('http', 'https')}/base`;
    const toHttps = publishRedirect((path) => secure + path);
    expect(await locationOf(toHttps)).toBe(secure + toHttps);
    const { path } = publish('a.ts', 'video', { 'content-location': `${origin.url}/base/b.ts` });
    expect((await view(rig.edges[at], path)).headers['content-location']).toBe('/b.ts');
  });

  it('has the segments prefetched', async () => {
    const segments = ['0.ts', '1.ts'].map((name) => publish(name, 'video'));
    const { path } = publish('index.m3u8', hls(...segments.map(({ path }) => `${origin.url}/base${path}`)));
    await view(rig.edges[at], path);
    await until('the second segment is prefetched', async () => {
      await view(rig.edges[at], segments[0].path);
      return segments[1].requests.length > 0;
    });
    expect(segments[1].requests).toHaveLength(1);
  });

  it('has the segments prewarmed', async () => {
    const segment = publish('0.ts', 'video');
    const { path } = publish('index.m3u8', hls(`${origin.url}/base${segment.path}`));
    await rig.admin.runJob('/v1/prewarms', { service: 'vod', playlist: path });
    // Once for each site that has an origin.
    expect(segment.requests).toHaveLength(2);
    expect((await view(rig.edges[at], segment.path)).cacheStatus).toMatchObject([{ hit: true }]);
  });

  it('keeps the prefix of the 302 router in playlists, redirects and cookies', async () => {
    const [edge, headers] = [rig.edges[at], { host: 'edge.test' }];
    const urls = [`${origin.url}/base/a.ts`, `https://${HOST}/b.ts`, 'c.ts', 'http://ads.test/d.ts'];
    const { path } = publish('index.m3u8', hls(...urls), {
      'set-cookie': ['a=1; Path=/live', 'b=2; Path=/'],
    });
    const routed = await view(edge, ROUTED + path, headers);
    expect(String(routed.body)).toBe(hls(`${ROUTED}/a.ts`, `${ROUTED}/b.ts`, ...urls.slice(2)));
    expect(routed.headers['set-cookie']).toEqual([`a=1; Path=${ROUTED}/live`, 'b=2; Path=/']);
    expect(await textAt(edge, path)).toBe(hls('/a.ts', ...urls.slice(1)));
    const dash = publish('index.mpd', mpd('/base/v/', '$Number$.m4s'));
    expect(await textAt(edge, ROUTED + dash.path, headers)).toBe(mpd(`${ROUTED}/v/`, '$Number$.m4s'));
    const moved = await view(edge, ROUTED + publishRedirect(() => '/base/new'), headers);
    expect(moved.headers.location).toBe(`${ROUTED}/new`);
  });
});

it('undoes a rewrite, and adds the token and the prefix to the result', async () => {
  const rules = [{ match: { paths: ['/live/**'] }, rewrite: { from: '/live/', to: '/app/' } }];
  const signing = { keys: [{ id: 'k', secret: SECRET }] };
  const { origin, edges } = await startRig({ sites: ['a'], service: { rules, signing } });
  const unreachable = `${origin.url}/live/c.ts`;
  origin.add('/app/index.m3u8', file(Buffer.from(hls(`${origin.url}/app/a.ts`, '/ads/b.ts', unreachable))));
  const expires = Math.floor(Date.now() / 1000) + 3600;
  const token = TOKEN_PREFIX + makeToken({ service: 'vod', keyId: 'k', expires, scope: '/' }, SECRET);
  for (const root of [token, ROUTED + token]) {
    const expected = hls(`${root}/live/a.ts`, `${root}/ads/b.ts`, unreachable);
    expect(await textAt(edges[0], `${root}/live/index.m3u8`)).toBe(expected);
  }
});
