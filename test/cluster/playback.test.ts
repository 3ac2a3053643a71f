import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { beforeAll, expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { type Cluster, HOST, startCluster } from '../kit/cluster.ts';
import { dig } from '../kit/dig.ts';
import { decodeFrames, FILM, makeFilm } from '../kit/media.ts';
import { Origin } from '../kit/origin.ts';
import { describeWith } from '../kit/programs.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { view } from '../kit/viewer.ts';

const FAR_NETWORK = '198.51.100.0/24';
const topology = chain(
  { id: 'near', networks: ['192.0.2.0/24'] },
  { id: 'middle', networks: ['127.0.0.0/8'] },
  { id: 'far', networks: [FAR_NETWORK] },
);

const PLAYER = `<!doctype html><video muted autoplay></video><script src="/hls.js"></script><script>
  const video = document.querySelector('video');
  const hls = new Hls();
  const errors = [];
  hls.on(Hls.Events.ERROR, (_, error) => error.type === 'mediaError' && !error.fatal || errors.push(error.details));
  hls.loadSource(new URLSearchParams(location.search).get('src'));
  hls.attachMedia(video);
  video.onplaying = () => { video.playbackRate = 4; };
</script>`;

/** The page stands on a site of its own, as a broadcaster's does, so the player's requests are cross-origin. */
async function startPlayerSite(): Promise<Origin> {
  const hlsJs = await readFile(createRequire(import.meta.url).resolve('hls.js/dist/hls.min.js'));
  return Origin.start(new Map(Object.entries({ '/player.html': Buffer.from(PLAYER), '/hls.js': hlsJs })));
}

describeWith(['ffmpeg'], 'a film behind three edges', () => {
  let origin: Origin;
  let cluster: Cluster;

  beforeAll(async () => {
    const files = await makeFilm();
    origin = await Origin.start(files);
    const [hls, dash] = ['hls.m3u8', 'dash.mpd'].map((name) => String(files.get(`/film/${name}`)));
    for (const [folder, start] of Object.entries({ rooted: '/film/', absolute: `${origin.url}/film/` })) {
      files.set(`/${folder}/hls.m3u8`, Buffer.from(hls.replace(/^(?=hls)/gm, start)));
      files.set(
        `/${folder}/dash.mpd`,
        Buffer.from(dash.replace(/ (?:media|initialization)="/g, `$&${start}`)),
      );
    }
    files.set(
      '/base-url/dash.mpd',
      Buffer.from(dash.replace('<Period', `<BaseURL>${origin.url}/film/</BaseURL>$&`)),
    );
    cluster = await startCluster({ topology, origin: { url: origin.url, site: 'near' } });
    await until('the resolver sends this machine to its own site', async () => {
      const { headers } = await view(cluster.resolver, '/');
      return headers.location?.startsWith(cluster.edges[1].url);
    });
  });

  describeWith(['dig'], 'by DNS', () => {
    it.each(['+notcp', '+tcp'])('gives each network its nearest edge (dig %s)', async (transport) => {
      for (const [index, { networks = [] }] of topology.sites.entries()) {
        const nearest = cluster.edges[index].address;
        await expect
          .poll(() => dig(cluster.resolver, transport, `+subnet=${networks[0]}`))
          .toEqual([nearest]);
      }
    });

    it.each([
      { format: 'HLS', path: '/film/hls.m3u8', from: 0 },
      { format: 'DASH', path: '/film/dash.mpd', from: 0 },
      { format: 'a seeked MP4', path: '/film/film.mp4', from: 5 },
    ])('ffmpeg plays $format frame for frame as from the origin, cold and warm', async ({ path, from }) => {
      const expected = await decodeFrames(origin.url + path, { from });
      expect(expected.video).toHaveLength((FILM.seconds - from) * FILM.framesPerSecond);
      expect(expected.audio).not.toHaveLength(0);

      const [address] = await dig(cluster.resolver, `+subnet=${FAR_NETWORK}`);
      const url = `http://${address}:${cluster.edges[2].port}${path}`;
      expect(await decodeFrames(url, { host: HOST, from })).toEqual(expected);

      const sentWhenCold = origin.bytesSent;
      expect(await decodeFrames(url, { host: HOST, from })).toEqual(expected);
      // How far ffmpeg reads before it seeks varies, so only segments are sure to be warm.
      if (from === 0) expect(origin.bytesSent).toBe(sentWhenCold);
    });
  });

  it.each([
    '/rooted/hls.m3u8',
    '/absolute/hls.m3u8',
    '/rooted/dash.mpd',
    '/absolute/dash.mpd',
    '/base-url/dash.mpd',
  ])('ffmpeg plays %s at an edge and through the 302, without a visit to the origin', async (path) => {
    const expected = await decodeFrames(origin.url + path);
    expect(expected.video).toHaveLength(FILM.seconds * FILM.framesPerSecond);
    expect(await decodeFrames(cluster.edges[1].url + path, { host: HOST })).toEqual(expected);
    const sentWhenCold = origin.bytesSent;
    const { location } = (await view(cluster.resolver, path)).headers;
    expect(await decodeFrames(location)).toEqual(expected);
    expect(await decodeFrames(cluster.resolver.url + path, { host: HOST })).toEqual(expected);
    expect(origin.bytesSent).toBe(sentWhenCold);
  });

  describeWith(['chromium'], 'by redirect', () => {
    it('hls.js in Chromium plays to the end through the 302', { timeout: 60_000 }, async () => {
      const site = await startPlayerSite();
      const page = await openPage({ [HOST]: '127.0.0.1' });
      const responses = [];
      page.on('response', (response) => responses.push(response));

      const playlist = `http://${HOST}:${new URL(cluster.resolver.url).port}/film/hls.m3u8`;
      await page.goto(`${site.url}/player.html?src=${encodeURIComponent(playlist)}`);
      await page.waitForFunction('video.ended || errors.length > 0');

      expect(await page.evaluate('errors')).toEqual([]);
      expect(await page.evaluate('video.currentTime')).toBeCloseTo(FILM.seconds, 0);
      expect(await page.evaluate('video.getVideoPlaybackQuality().totalVideoFrames')).toBeGreaterThan(0);
      expect(responses.find((response) => response.url() === playlist).status()).toBe(302);
      const segments = responses.filter((response) => response.url().endsWith('.ts'));
      expect(segments).toHaveLength(4);
      for (const segment of segments) expect(segment.headers()['cache-status']).toMatch(/middle[^,]*$/);
    });
  });
});
