// The manual's recipes, as printed, behind two edges. Only the origin's address and credentials are changed.
// The scripted origins answer as SRS 6, nginx-vod-module and Jellyfin do by default, according to their source.
import { once } from 'node:events';
import { type IncomingMessage, type OutgoingHttpHeaders, request, type ServerResponse } from 'node:http';
import { beforeAll, describe, expect, it } from 'vitest';
import { parse } from 'yaml';
import { encodePath, type Minio, startMinio } from '../kit/minio.ts';
import { describeWith } from '../kit/programs.ts';
import { startRig } from '../kit/rig.ts';
import { type Resource, type Script, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { open, type Reply, view } from '../kit/viewer.ts';
import { examplesIn } from './pages.ts';

const PLAYLIST_TYPE = { 'content-type': 'application/vnd.apple.mpegurl' };
const SEGMENT = 'segment '.repeat(1000);
const KEY = '0123456789abcdef';

const RECIPES = ['docs/operate/bucket.md', 'docs/reference/recipes.md']
  .flatMap((page) => examplesIn(page, 'yaml'))
  .map((text) => parse(text).services[0]);

type Fields = Record<string, string>;
type Cdn = Awaited<ReturnType<typeof startRecipe>>;

/** Viewers come to the edge that is farther from the origin. */
async function startRecipe(id: string, origin: object, moreRules: object[] = []) {
  const recipe = RECIPES.find((each) => each.id === id);
  const origins = [{ ...recipe.origins[0], ...origin, site: 'a' }];
  const service = { ...recipe, origins, rules: [...recipe.rules, ...moreRules] };
  const { edges } = await startRig({ sites: ['a', 'b'], service });
  const [host] = recipe.hosts;
  return {
    host,
    get: (target: string, fields?: Fields) => view(edges[1], target, { host, ...fields }),
    open: (target: string, fields?: Fields) => open(edges[1], target, { host, ...fields }),
    statusOf: (method: string, target: string) => statusOf(edges[1].url, method, target, host),
  };
}

async function statusOf(url: string, method: string, path: string, host: string) {
  const [response] = await once(request(url, { method, path, headers: { host } }).end(), 'response');
  return response.resume().statusCode;
}

function send(response: ServerResponse, body: string, fields: OutgoingHttpHeaders) {
  response.writeHead(200, { 'content-length': Buffer.byteLength(body), ...fields }).end(body);
}

const queryOf = ({ url }: IncomingMessage) => new URL(url, 'http://origin').searchParams;
const lastUri = ({ body }: Reply) =>
  String(body)
    .match(/^[^#\n].*/gm)
    .at(-1);

describeWith(['minio'], 'a private S3 bucket', () => {
  const PATH = '/映画 1+2/0.ts';
  let minio: Minio;
  let bucket: string;
  let cdn: Cdn;

  beforeAll(async () => {
    minio = await startMinio();
    bucket = await minio.addBucket('films', new Map([[PATH, Buffer.from(SEGMENT)]]));
    await minio.addBucket('other', new Map([['/0.ts', Buffer.from(KEY)]]));
    cdn = await startRecipe('films', { url: bucket, s3: minio.s3 });
  }, 60_000);

  it('serves an object that the bucket refuses to a viewer, and keeps it', async () => {
    expect((await fetch(bucket + encodePath(PATH))).status).toBe(403);
    expect(String((await cdn.get(encodePath(PATH))).body)).toBe(SEGMENT);
    expect((await cdn.get(encodePath(PATH))).cacheStatus.some(({ hit }) => hit)).toBe(true);
  });

  it("lends a viewer none of the key's other rights", async () => {
    for (const target of ['/', '/?list-type=2', `${encodePath(PATH)}?acl`])
      expect(String((await cdn.get(target)).body), target).not.toMatch(/ListBucket|AccessControlPolicy/);
    for (const target of ['/../other/0.ts', '/..%2Fother/0.ts'])
      expect(String((await cdn.get(target)).body), target).not.toBe(KEY);
    expect(await cdn.statusOf('DELETE', encodePath(PATH))).toBe(405);
    expect((await minio.send('HEAD', `/films${PATH}`)).status).toBe(200);
  });
});

describe('SRS', () => {
  const livePlaylist = (query = '') => `#EXTM3U\n#EXT-X-TARGETDURATION:10\n#EXTINF:10,\nnews-0.ts${query}\n`;
  let origin: ScriptedOrigin;
  let segment: Resource;
  let cdn: Cdn;

  /** As an `on_play` hook that wants a token would have it. */
  const onPlay =
    (script: Script): Script =>
    (request, response, turn) =>
      queryOf(request).has('token') ? script(request, response, turn) : response.writeHead(500).end();

  beforeAll(async () => {
    origin = await ScriptedOrigin.start();
    const startSession = onPlay((_, response, turn) => {
      const master = `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\n/live/news.m3u8?hls_ctx=s${turn}\n`;
      send(response, master, PLAYLIST_TYPE);
    });
    origin.add('/live/news.m3u8', (request, response, turn) => {
      const session = queryOf(request).get('hls_ctx');
      if (session) send(response, livePlaylist(`?hls_ctx=${session}`), PLAYLIST_TYPE);
      else startSession(request, response, turn);
    });
    segment = origin.add('/live/news-0.ts', (_, response) =>
      send(response, SEGMENT, { 'content-type': 'video/MP2T' }),
    );
    origin.add(
      '/live/news.flv',
      onPlay((_, response, turn) =>
        response.writeHead(200, { 'content-type': 'video/x-flv' }).write(`FLV for viewer ${turn}`),
      ),
    );
    cdn = await startRecipe('live', { url: origin.url });
  });

  it('gives each viewer a session, and fetches a segment once for all', async () => {
    async function watch() {
      const playlist = lastUri(await cdn.get('/live/news.m3u8?token=1'));
      const uri = lastUri(await cdn.get(playlist));
      expect(String((await cdn.get(`/live/${uri}`)).body)).toBe(SEGMENT);
      return uri;
    }
    expect(await watch()).not.toBe(await watch());
    expect(segment.requests).toHaveLength(1);
    expect((await cdn.get('/live/news.m3u8')).status).toBe(500);
  });

  it('gives each FLV viewer a stream of its own, as it arrives', async () => {
    const viewers = [await cdn.open('/live/news.flv?token=1'), await cdn.open('/live/news.flv?token=1')];
    for (const [at, { stream }] of viewers.entries()) {
      expect(String((await once(stream, 'data'))[0])).toBe(`FLV for viewer ${at + 1}`);
      stream.destroy();
    }
  });

  it('shares the playlist too with hls_ctx off', async () => {
    const playlist = origin.add('/live/open.m3u8', (_, response) =>
      send(response, livePlaylist(), PLAYLIST_TYPE),
    );
    const sharing = { match: { paths: ['/*/*.m3u8'] }, cache: true };
    const { get } = await startRecipe('live', { url: origin.url }, [sharing]);
    for (const _ of [1, 2]) expect(lastUri(await get(playlist.path))).toBe('news-0.ts');
    expect(playlist.requests).toHaveLength(1);
  });
});

describe.each([
  ['with no lifetimes', {}],
  ['with `expires 100d`', { 'cache-control': 'max-age=8640000' }],
])('nginx-vod-module %s', (_, lifetime) => {
  const FOLDER = '/hls/film.mp4';
  let origin: ScriptedOrigin;
  let segment: Resource;
  let cdn: Cdn;

  /** The module's ETag is nginx's, made of a modification time of -1 and the length. */
  function add(name: string, type: string, bodyOf: (base: string) => string, needsCookie = false) {
    return origin.add(`${FOLDER}/${name}`, ({ headers }, response) => {
      if (headers['x-origin-key'] !== 'YOUR-SECRET' || (needsCookie && !headers.cookie))
        return response.writeHead(403).end();
      const body = bodyOf(`http://${headers.host}${FOLDER}`);
      send(response, body, { 'content-type': type, etag: `"-1-${body.length.toString(16)}"`, ...lifetime });
    });
  }

  /** The target that a player asks the CDN for, given a URL in a playlist. */
  function onCdn(uri: string): string {
    const { host, pathname } = new URL(uri, `http://${cdn.host}${FOLDER}/`);
    expect(host).toBe(cdn.host);
    return pathname;
  }

  beforeAll(async () => {
    origin = await ScriptedOrigin.start();
    const hls = PLAYLIST_TYPE['content-type'];
    add('master.m3u8', hls, (base) => `#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=9\n${base}/index-v1-a1.m3u8\n`);
    add('index-v1-a1.m3u8', hls, (base) =>
      [
        '#EXTM3U\n#EXT-X-TARGETDURATION:10\n#EXT-X-PLAYLIST-TYPE:VOD',
        `#EXT-X-KEY:METHOD=AES-128,URI="${base}/encryption.key"`,
        `#EXTINF:10.000,\n${base}/seg-1-v1-a1.ts\n#EXT-X-ENDLIST\n`,
      ].join('\n'),
    );
    add(
      'manifest.mpd',
      'application/dash+xml',
      (base) =>
        `<?xml version="1.0"?><MPD type="static"><Period><AdaptationSet>
           <SegmentTemplate media="${base}/fragment-$Number$-$RepresentationID$.m4s" duration="4"/>
           <Representation id="v1"/></AdaptationSet></Period></MPD>`,
    );
    add('encryption.key', 'application/octet-stream', () => KEY, true);
    segment = add('seg-1-v1-a1.ts', 'video/MP2T', () => SEGMENT);
    cdn = await startRecipe('vod', { url: origin.url });
  });

  it('keeps an HLS player on the CDN, and fetches a segment once', async () => {
    for (const cookie of ['user=1', 'user=2']) {
      const index = await cdn.get(onCdn(lastUri(await cdn.get(`${FOLDER}/master.m3u8`))), { cookie });
      expect(onCdn(String(index.body).match(/URI="(.*?)"/)[1])).toBe(`${FOLDER}/encryption.key`);
      expect(String((await cdn.get(onCdn(lastUri(index)), { cookie })).body)).toBe(SEGMENT);
    }
    expect(segment.requests).toHaveLength(1);
  });

  it('keeps a DASH player on the CDN', async () => {
    const { body } = await cdn.get(`${FOLDER}/manifest.mpd`);
    expect(onCdn(String(body).match(/media="(.*?)"/)[1])).toBe(
      `${FOLDER}/fragment-$Number$-$RepresentationID$.m4s`,
    );
  });

  it('lets nginx check each request for the key', async () => {
    const { body, headers } = await cdn.get(`${FOLDER}/encryption.key`, { cookie: 'user=1' });
    expect([String(body), headers['cache-control']]).toEqual([KEY, 'no-store']);
    expect((await cdn.get(`${FOLDER}/encryption.key`)).status).toBe(403);
  });
});

describe('Jellyfin', () => {
  const LAST_MODIFIED = { 'last-modified': 'Mon, 01 Jan 2024 00:00:00 GMT' };
  let origin: ScriptedOrigin;
  let cdn: Cdn;

  const addForUser = (path: string, type: string) =>
    origin.add(path, (request, response) => {
      const token = request.headers['x-emby-token'] ?? queryOf(request).get('api_key');
      if (token) send(response, `for ${token}`, { 'content-type': type, ...LAST_MODIFIED });
      else response.writeHead(401).end();
    });

  beforeAll(async () => {
    origin = await ScriptedOrigin.start();
    cdn = await startRecipe('jellyfin', { url: origin.url });
  });

  it.each([
    ['/Users/Me', 'application/json'],
    ['/Items/42/Images', 'application/json'],
    ['/Items/42/Images/', 'application/json'],
    ['/Items/42/Download', 'video/mp4'],
    ['/videos/42/main.m3u8', 'application/vnd.apple.mpegurl'],
    ['/videos/42/hls1/main/0.ts', 'video/mp2t'],
  ])("never gives one user another's %s", async (path, type) => {
    const { requests } = addForUser(path, type);
    const target = `${path}?PlaySessionId=1`;
    for (const user of ['ann', 'bob']) {
      expect(String((await cdn.get(target, { 'x-emby-token': user })).body)).toBe(`for ${user}`);
      expect(String((await cdn.get(`${target}&api_key=${user}`)).body)).toBe(`for ${user}`);
    }
    expect((await cdn.get(target)).status).toBe(401);
    expect(requests.map(({ headers }) => headers['x-forwarded-for'])).toEqual(Array(5).fill('127.0.0.1'));
  });

  it("shares artwork, whose Age is the file's, and the web client", async () => {
    const poster = origin.add('/Items/42/Images/Primary', (_, response) =>
      send(response, SEGMENT, {
        'content-type': 'image/jpeg',
        'cache-control': 'public, max-age=31536000, immutable',
        age: 30 * 86_400,
        vary: 'Accept',
        etag: '"abc"',
      }),
    );
    const script = origin.add('/web/main.bundle.js', (_, response) =>
      send(response, SEGMENT, { 'content-type': 'text/javascript', ...LAST_MODIFIED }),
    );
    for (const { path, requests } of [poster, script]) {
      for (const _ of [1, 2]) expect(String((await cdn.get(`${path}?tag=abc`)).body)).toBe(SEGMENT);
      expect(requests).toHaveLength(1);
    }
  });

  it('passes a login on, and refuses the WebSocket', async () => {
    origin.add('/Users/AuthenticateByName', (_, response) => response.end('{}'));
    const socket = origin.add('/socket', (_, response) => response.end());
    expect(await cdn.statusOf('POST', '/Users/AuthenticateByName')).toBe(200);
    expect((await cdn.get('/socket', { connection: 'upgrade', upgrade: 'websocket' })).status).toBe(501);
    expect(socket.requests).toEqual([]);
  });
});
