// AES-128 HLS whose key needs a cookie, played from another page's origin with credentials, with no rules.
import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { beforeAll, expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { type Cluster, HOST, startCluster } from '../kit/cluster.ts';
import { FILM, makeEncryptedFilm } from '../kit/media.ts';
import { Origin } from '../kit/origin.ts';
import { describeWith } from '../kit/programs.ts';
import { file, type Resource, ScriptedOrigin } from '../kit/scripted-origin.ts';
import { chain } from '../kit/topologies.ts';
import { routeOf, view } from '../kit/viewer.ts';

const [PAGE_HOST, OTHER_HOST] = ['www.cdn.test', 'other.cdn.test'];
const KEY = '/film/film.key';

const PLAYER = `<!doctype html><video muted autoplay></video><script src="/hls.js"></script><script>
  const video = document.querySelector('video');
  const hls = new Hls({ xhrSetup: (xhr) => { xhr.withCredentials = true; } });
  const errors = [];
  hls.on(Hls.Events.ERROR, (_, error) => error.type === 'mediaError' && !error.fatal || errors.push(error.details));
  hls.loadSource(new URLSearchParams(location.search).get('src'));
  hls.attachMedia(video);
  video.onplaying = () => { video.playbackRate = 4; };
</script>`;

describeWith(['ffmpeg', 'chromium'], 'an encrypted film behind two sites', () => {
  let cluster: Cluster;
  let sitePort: string;
  let resources: Resource[];

  beforeAll(async () => {
    const hlsJs = await readFile(createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js'));
    const site = await Origin.start(
      new Map(Object.entries({ '/player.html': Buffer.from(PLAYER), '/hls.js': hlsJs })),
    );
    sitePort = new URL(site.url).port;
    const origin = await ScriptedOrigin.start();
    // It states no lifetimes, and omits Vary.
    resources = [...(await makeEncryptedFilm())].map(([path, body]) =>
      origin.add(path, (request, response, turn) => {
        if (request.headers.origin === `http://${PAGE_HOST}:${sitePort}`) {
          response.setHeader('access-control-allow-origin', request.headers.origin);
          response.setHeader('access-control-allow-credentials', 'true');
        }
        if (path === KEY && request.headers.cookie !== 'session=paid') return response.writeHead(403).end();
        const fields = { 'cache-control': undefined, 'last-modified': 'Wed, 01 Jan 2020 00:00:00 GMT' };
        file(body, fields)(request, response, turn);
      }),
    );
    const topology = chain({ id: 'near' }, { id: 'far' });
    cluster = await startCluster({ topology, origin: { url: origin.url, site: 'near' } });
  }, 120_000);

  async function play(pageHost: string, session?: string) {
    const { address, port } = cluster.edges[1];
    const page = await openPage({ [HOST]: address, '*.cdn.test': '127.0.0.1' });
    if (session)
      await page.context().addCookies([{ name: 'session', value: session, domain: '.cdn.test', path: '/' }]);
    await page.goto(`http://${pageHost}:${sitePort}/player.html?src=http://${HOST}:${port}/film/hls.m3u8`);
    await page.waitForFunction('video.ended || errors.length > 0', undefined, { timeout: 60_000 });
    const result = await page.evaluate('({ error: errors[0], seconds: Math.round(video.currentTime) })');
    await page.close();
    return result;
  }

  it('plays for viewers with the cookie on the allowed page, and for nobody else', {
    timeout: 180_000,
  }, async () => {
    // A player outside a browser comes first, and fills the caches without Origin.
    expect(routeOf(await view(cluster.edges[1], '/film/hls.m3u8'))).toEqual(['far', 'near']);
    for (let viewers = 0; viewers < 2; viewers++)
      expect(await play(PAGE_HOST, 'paid')).toEqual({ seconds: FILM.seconds });
    const fetches = (end: string) =>
      resources.filter(({ path }) => path.endsWith(end)).map(({ requests }) => requests.length);
    expect(fetches('.ts')).toEqual([1, 1, 1, 1]);
    expect(fetches('.key')).toEqual([2]);

    expect(await play(PAGE_HOST)).toEqual({ error: 'keyLoadError', seconds: 0 });
    expect(await play(OTHER_HOST, 'paid')).toEqual({ error: 'manifestLoadError', seconds: 0 });
    for (const edge of cluster.edges) expect((await view(edge, KEY)).status).toBe(403);
  });
});
