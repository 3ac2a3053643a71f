import { gzipSync } from 'node:zlib';
import { startResolver } from '@colorcdn/resolver';
import { createLogger, makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import { afterEach, beforeAll, describe, expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { decodeFrames, makeLongFilm } from '../kit/media.ts';
import { type Files, Origin } from '../kit/origin.ts';
import { PLAYERS, playerFiles } from '../kit/players.ts';
import { freePort, loopbackAddress } from '../kit/ports.ts';
import { describeWith } from '../kit/programs.ts';
import { type Rig, startRig } from '../kit/rig.ts';
import { file } from '../kit/scripted-origin.ts';
import { CLUSTER_TOKEN } from '../kit/service.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const SECRET = 'a-secret-for-steering-tests';
const SITES = ['a', 'b', 'c', 'd'];
const SECONDS = 90;
const expires = Math.floor(Date.now() / 1000) + 3600;
const SIGNED = TOKEN_PREFIX + makeToken({ service: 'vod', keyId: 'k', expires, scope: '/' }, SECRET);
const ROOT = `/_colorcdn/host/${HOST}${SIGNED}`;
const FOREIGN = 'http://partner.test';
const otherAddress = await loopbackAddress(0);

let rig: Rig;
let resolver: { url: string };
let steeringUrl: string;

const steering = (query = '') => fetch(steeringUrl + query);
const priority = async (query: string) => String((await (await steering(query)).json())['PATHWAY-PRIORITY']);
const drain = (id: string) => rig.admin.call('POST', `/v1/nodes/${id}/drain`);

beforeAll(async () => {
  const http = { host: '127.0.0.1', port: await freePort() };
  resolver = { url: `http://127.0.0.1:${http.port}` };
  steeringUrl = `${resolver.url}/_colorcdn/steering/vod?edges=a,b,c`;
  // d differs from c in its host alone, so a player can reach it by a clone.
  const port = await freePort();
  const listen = {
    c: { host: '127.0.0.1', port },
    d: { host: otherAddress, port: otherAddress === '127.0.0.1' ? await freePort() : port },
  };
  rig = await startRig({
    sites: SITES,
    service: { steering: { url: resolver.url, ttl: '1s' }, signing: { keys: [{ id: 'k', secret: SECRET }] } },
    edge: (id) => (listen[id] ? { listen: listen[id] } : {}),
  });
  const running = await startResolver({
    controllerUrl: rig.edges[0].options.controllerUrl,
    dns: { ...http, port: 0 },
    http,
    dataDir: await scratchDir(),
    clusterToken: CLUSTER_TOKEN,
    logger: createLogger('resolver', 'silent'),
  });
  atEnd(() => running.close());
  await untilAllAreUp();
});

async function untilAllAreUp() {
  const { path } = rig.origin.add(
    'probe.m3u8',
    file(Buffer.from('#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nv\n')),
  );
  await until('the resolver and edge a know that all are up', async () => {
    const { body } = await view(rig.edges[0], SIGNED + path);
    return body.includes('edges=a,b,c') && (await priority('&_HLS_pathway=c')) === 'a,b,c';
  });
}

async function served(name: string, text: string) {
  const { path } = rig.origin.add(name, file(Buffer.from(text)));
  const { body, headers } = await view(rig.edges[0], SIGNED + path);
  const folders = rig.edges.map(({ url }) => url + ROOT + path.replace(/[^/]*$/, ''));
  return { text: String(body), headers, folders };
}

describe('playlists', () => {
  it('copies variants and renditions for each spare, with the token', async () => {
    const { text, headers, folders } = await served(
      'master.m3u8',
      [
        '\ufeff#EXTM3U',
        '#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="au",NAME="Français",URI="/fr.m3u8"',
        '#EXT-X-MEDIA:TYPE=CLOSED-CAPTIONS,GROUP-ID="cc",NAME="en",INSTREAM-ID="CC1"',
        '#EXT-X-STREAM-INF:BANDWIDTH=1,AUDIO="au",CLOSED-CAPTIONS="cc"',
        '',
        '# low',
        'low/{$name}.m3u8',
        `#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="https://${HOST}/i.m3u8"`,
      ].join('\r\n'),
    );
    expect(text).toContain('#EXT-X-STREAM-INF:PATHWAY-ID="a",BANDWIDTH=1,AUDIO="au",');
    expect(text.slice(text.indexOf('#EXT-X-CONTENT')).trim().split('\n')).toEqual([
      `#EXT-X-CONTENT-STEERING:SERVER-URI="${steeringUrl}",PATHWAY-ID="a"`,
      ...[1, 2].flatMap((at) => {
        const [id, root] = [SITES[at], rig.edges[at].url + ROOT];
        return [
          `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="au@${id}",NAME="Français",URI="${root}/fr.m3u8"`,
          `#EXT-X-STREAM-INF:PATHWAY-ID="${id}",BANDWIDTH=1,AUDIO="au@${id}",CLOSED-CAPTIONS="cc"`,
          `${folders[at]}low/{$name}.m3u8`,
          `#EXT-X-I-FRAME-STREAM-INF:PATHWAY-ID="${id}",BANDWIDTH=1,URI="${root}/i.m3u8"`,
        ];
      }),
    ]);
    expect(headers['cache-control']).toBe('private, no-cache');
    expect(headers.etag).toBeUndefined();
  });

  it("keeps a media playlist's segments on the pathway, compressed or not", async () => {
    const list = (...uris) =>
      `#EXTM3U\n${uris.map((uri) => `#EXTINF:1,\n${uri}\n`).join('')}#EXT-X-ENDLIST\n`;
    const body = gzipSync(list('0.ts', '/1.ts', `http://${HOST}/2.ts`, 'http://ads.test/3.ts'));
    const { path } = rig.origin.add('v.m3u8', (_, response) => {
      response.writeHead(200, { 'content-encoding': 'gzip' }).end(body);
    });
    expect(String((await view(rig.edges[1], ROOT + path)).body)).toBe(
      list('0.ts', `${ROOT}/1.ts`, `${ROOT}/2.ts`, 'http://ads.test/3.ts'),
    );
  });

  it("gives a live MPD a BaseURL and a Location for each pathway, in the schema's order", async () => {
    const start = '<MPD type="dynamic"><ProgramInformation><Title>t</Title></ProgramInformation>';
    const { text, folders } = await served(
      'live.mpd',
      `${start}<!-- <Period> --><BaseURL availabilityTimeOffset="1">v/</BaseURL><Period/></MPD>`,
    );
    const each = (line) => SITES.slice(0, 3).map((id, at) => line(`serviceLocation="${id}"`, folders[at]));
    expect(text.replaceAll('\n', '')).toBe(
      [
        start,
        ...each((name, folder) => `<BaseURL ${name} availabilityTimeOffset="1">${folder}v/</BaseURL>`),
        ...each((name, folder) => `<Location ${name}>${folder}live.mpd</Location>`),
        `<Period/><ContentSteering defaultServiceLocation="a">${steeringUrl}</ContentSteering></MPD>`,
      ].join(''),
    );
  });

  const master = (...lines) =>
    ['#EXTM3U', '#EXT-X-STREAM-INF:BANDWIDTH=1', 'v.m3u8', ...lines, ''].join('\n');
  const audio = (more = '') => `#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="au",NAME="en"${more}`;
  const mpd = (period) => `<MPD a="1"><Period>${period}</Period></MPD>`;

  // A clone replaces the host of HLS variants and renditions, and of the BaseURLs that are named for its pathway.
  it.each([
    ['a foreign rendition', false, master(audio(`,URI="${FOREIGN}/a.m3u8"`))],
    ['a foreign variant', false, master('#EXT-X-STREAM-INF:BANDWIDTH=2', '//partner.test/v.m3u8')],
    ['foreign I-frames', false, master(`#EXT-X-I-FRAME-STREAM-INF:BANDWIDTH=1,URI="${FOREIGN}/i.m3u8"`)],
    [
      'a foreign variable',
      false,
      master(`#EXT-X-DEFINE:NAME="p",VALUE="${FOREIGN}"`, audio(',URI="{$p}/a"')),
    ],
    ['a rendition without a URI', false, master(audio())],
    ['a rendition by our own name', true, master(audio(`,URI="http://${HOST}/a.m3u8"`))],
    ['a foreign key', true, master(`#EXT-X-SESSION-KEY:METHOD=AES-128,URI="${FOREIGN}/key"`)],
    [
      'a foreign BaseURL named like an edge',
      false,
      mpd(`<BaseURL serviceLocation="c">${FOREIGN}/</BaseURL>`),
    ],
    ['a foreign BaseURL', true, mpd(`<BaseURL>${FOREIGN}/</BaseURL>`)],
    ['a foreign template', true, mpd(`<SegmentTemplate media="${FOREIGN}/$Number$.m4s"/>`)],
  ])('with %s allow clones: %s', async (_, allowsClones, playlist) => {
    const { text } = await served(playlist.startsWith('<') ? 'mixed.mpd' : 'mixed.m3u8', playlist);
    const [, server] = /(?:SERVER-URI="|<ContentSteering [^>]*>)([^"<]*)/.exec(text);
    expect(server.replaceAll('&amp;', '&')).toBe(steeringUrl + (allowsClones ? '' : '&clones=off'));
    const foreignIn = (text) => new Set(text.match(/[^\s">]*partner\.test[^\s"<]*/g));
    expect(foreignIn(text)).toEqual(foreignIn(playlist));
  });

  it.each([
    ['own.m3u8', '#EXTM3U\n#EXT-X-CONTENT-STEERING:SERVER-URI="s"\n#EXT-X-STREAM-INF:BANDWIDTH=1\nv.m3u8\n'],
    ['elsewhere.m3u8', '#EXTM3U\n#EXT-X-STREAM-INF:BANDWIDTH=1\nhttp://other.test/v.m3u8\n'],
    ['own.mpd', '<MPD a="1"><Period/><ContentSteering>s</ContentSteering></MPD>'],
    ['two.mpd', '<MPD a="1"><BaseURL>x/</BaseURL><BaseURL>y/</BaseURL><Period/></MPD>'],
    ['cut.mpd', '<MPD a="1"><Period>'],
  ])('leaves %s as it is', async (name, playlist) => {
    expect((await served(name, playlist)).text).toBe(playlist);
  });
});

it('serves manifests to any page, and tells a player when to stop asking', async () => {
  const response = await steering('&_DASH_pathway=%22c,a%22');
  expect(await response.json()).toEqual({ VERSION: 1, TTL: 1, 'PATHWAY-PRIORITY': ['a', 'b', 'c'] });
  expect(response.headers.get('access-control-allow-origin')).toBe('*');
  const status = async (path, method = 'GET') =>
    (await fetch(`${resolver.url}/_colorcdn/steering/${path}`, { method })).status;
  expect(await status('vod', 'OPTIONS')).toBe(204);
  expect(await status('other?edges=a')).toBe(410);
  expect(await status('vod?edges=')).toBe(400);
  expect(await status('vod?edges=%zz,__proto__')).toBe(503);
});

const ROUTES = {
  // The last move is to a clone.
  'hls.js': otherAddress === '127.0.0.1' ? ['a', 'b'] : SITES,
  'dash.js': ['a', 'b'],
};

describeWith(['ffmpeg'], 'a signed film', () => {
  let film: Files;
  beforeAll(async () => {
    film = await makeLongFilm(SECONDS);
    for (const [path, body] of film) rig.origin.add(path, file(body));
  });

  it.each(['master.m3u8', 'dash.mpd'])('plays as %s in ffmpeg, which knows no steering', async (name) => {
    const { video } = await decodeFrames(`${rig.edges[0].url}${ROOT}/film/${name}`);
    expect(video).toHaveLength(SECONDS * 5);
  });

  describeWith(['chromium'], 'in Chromium', () => {
    afterEach(async () => {
      for (const id of SITES) await rig.admin.call('POST', `/v1/nodes/${id}/undrain`);
      await untilAllAreUp();
    });

    it.each(Object.keys(PLAYERS))(
      '%s moves off a draining edge in mid-film',
      { timeout: 90_000 },
      async (name) => {
        const route = ROUTES[name];
        const source = `http://${HOST}:${new URL(resolver.url).port}${SIGNED}/film/${PLAYERS[name].playlist}`;
        const site = await Origin.start(await playerFiles(name, source));
        const page = await openPage({ [HOST]: '127.0.0.1' });
        const segments: { edge: string; status: number; isSound: boolean }[] = [];
        page.on('response', (response) => {
          if (!response.url().includes('/chunk-')) return;
          const edge = SITES[rig.edges.findIndex(({ url }) => response.url().startsWith(`${url}/`))];
          segments.push({ edge, status: response.status(), isSound: response.url().includes('stream1') });
        });
        await page.goto(`${site.url}/a.html`);
        await page.waitForFunction('video.currentTime > 0');

        for (const id of route) {
          await until(`picture and sound come from ${id}`, () =>
            [true, false].every((kind) => segments.findLast(({ isSound }) => isSound === kind)?.edge === id),
          );
          if (id !== route.at(-1)) await drain(id);
        }
        const moved = segments.length;
        await page.evaluate(`video.currentTime = ${SECONDS - 1}`);
        // dash.js may pause on the last frame by its own timer, and then `ended` stays false.
        await page.waitForFunction('video.currentTime >= video.duration || errors.length > 0');

        expect(await page.evaluate('errors')).toEqual([]);
        expect([...new Set(segments.map(({ edge }) => edge))]).toEqual(route);
        expect([...new Set(segments.slice(moved).map(({ edge }) => edge))]).toEqual(route.slice(-1));
        expect(segments.filter(({ status }) => status !== 200)).toEqual([]);
        await page.close();
      },
    );

    it.skipIf(otherAddress === '127.0.0.1')(
      "hls.js goes on getting a partner's sound from the partner when only a clone is left",
      { timeout: 90_000 },
      async () => {
        const master = String(film.get('/film/master.m3u8')).replace('URI="', `URI="${FOREIGN}/film/`);
        rig.origin.add('/film/dubbed.m3u8', file(Buffer.from(master)));
        const source = `${rig.edges[0].url}${ROOT}/film/dubbed.m3u8`;
        const site = await Origin.start(await playerFiles('hls.js', source));
        const page = await openPage();
        const headers = { 'access-control-allow-origin': '*' };
        await page.route(`${FOREIGN}/**`, (route) =>
          route.fulfill({ headers, body: film.get(new URL(route.request().url()).pathname) }),
        );
        await page.goto(`${site.url}/a.html`);
        await page.waitForFunction('video.currentTime > 0');

        for (const id of ['a', 'b', 'c']) await drain(id);
        await until('a clone is best', async () => (await priority('')).startsWith('d'));
        // The first may have been asked for before that.
        for (let manifests = 0; manifests < 2; manifests++)
          await page.evaluate(
            'new Promise((done) => hls.once(Hls.Events.STEERING_MANIFEST_LOADED, () => done()))',
          );
        const sounds = await page.evaluate<string[]>(
          'hls.allAudioTracks.map(({ url }) => new URL(url).origin)',
        );
        expect(sounds).toEqual([FOREIGN, FOREIGN, FOREIGN]);

        await page.evaluate(`video.currentTime = ${SECONDS - 1}`);
        await page.waitForFunction('video.currentTime >= video.duration || errors.length > 0');
        expect(await page.evaluate('errors')).toEqual([]);
        await page.close();
      },
    );
  });
});
