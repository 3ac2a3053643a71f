import { readFile } from 'node:fs/promises';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { openPage } from '../kit/browser.ts';
import { Child } from '../kit/child.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import { Origin } from '../kit/origin.ts';
import { describeWith, programPath } from '../kit/programs.ts';
import { startRig } from '../kit/rig.ts';
import type { ScriptedOrigin } from '../kit/scripted-origin.ts';
import { until } from '../kit/until.ts';

const DELAY_S = 5;
/** Well beyond the delay, so that most of what is played didn't exist when the players started. */
const PLAYED_S = 12;
const MAX_SEGMENTS = 90;

const PLAYERS = `<!doctype html><video id="hls" muted autoplay></video> <video id="dash" muted autoplay></video>
<script src="/hls.js"></script><script src="/dash.js"></script><script>
  const base = new URLSearchParams(location.search).get('base');
  const videos = [...document.querySelectorAll('video')];
  const faults = [];
  const played = ({ played }) => played.length && played.end(played.length - 1) - played.start(played.length - 1);
  for (const video of videos) video.onwaiting = () => played(video) > 0.5 && faults.push(video.id + ' stalled');

  const hls = new Hls({ liveSyncDuration: ${DELAY_S}, cmcd: { useHeaders: true } });
  hls.on(Hls.Events.ERROR, (_, { type, fatal, details }) => (fatal || type !== 'mediaError') && faults.push(details));
  hls.loadSource(base + 'master.m3u8');
  hls.attachMedia(videos[0]);

  const dash = dashjs.MediaPlayer().create();
  dash.updateSettings({ streaming: {
    delay: { liveDelay: ${DELAY_S} },
    cmcd: { enabled: true },
    utcSynchronization: { enabled: false },
  } });
  dash.on('error', ({ error }) => faults.push(error.message));
  dash.initialize(videos[1], base + 'live.mpd', true);
  dash.clearDefaultUTCTimingSources();
</script>`;

/** Serves one encoding as HLS and as DASH, from an origin that wrongly calls everything good for an hour. */
async function broadcast(origin: ScriptedOrigin): Promise<void> {
  const dir = await scratchDir();
  const args = `-nostdin -loglevel error -re -f lavfi -i testsrc=size=160x90:rate=10 -t ${MAX_SEGMENTS}
    -c:v libx264 -preset ultrafast -tune zerolatency -b:v 100k -g 10 -pix_fmt yuv420p
    -f dash -seg_duration 1 -window_size 20 -hls_playlist 1 -media_seg_name $Number$.m4s -init_seg_name 0.m4s`;
  const ffmpeg = new Child('ffmpeg', programPath('ffmpeg'), [...args.split(/\s+/), join(dir, 'live.mpd')]);
  atEnd(() => ffmpeg.kill());
  const segments = Array.from({ length: MAX_SEGMENTS + 1 }, (_, number) => `${number}.m4s`);
  for (const name of ['live.mpd', 'master.m3u8', 'media_0.m3u8', ...segments]) {
    origin.add(`/live/${name}`, async (_, response) => {
      const body = await readFile(join(dir, name)).catch(() => undefined);
      response.writeHead(body ? 200 : 404, { 'cache-control': 'max-age=3600' }).end(body);
    });
  }
  await until('the stream is as long as the delay', () => readFile(join(dir, `${DELAY_S + 1}.m4s`)));
}

async function startPlayerSite(): Promise<Origin> {
  const require = createRequire(import.meta.url);
  const files = {
    '/players.html': Buffer.from(PLAYERS),
    '/hls.js': await readFile(require.resolve('hls.js/dist/hls.min.js')),
    '/dash.js': await readFile(require.resolve('dashjs')),
  };
  return Origin.start(new Map(Object.entries(files)));
}

describeWith(['ffmpeg', 'chromium'], 'a live stream behind three edges', () => {
  it('plays in hls.js and dash.js without a stall', { timeout: 90_000 }, async () => {
    const { origin, edges } = await startRig();
    const [page, site] = await Promise.all([
      openPage({ [HOST]: '127.0.0.1' }),
      startPlayerSite(),
      broadcast(origin),
    ]);
    const [hosts, routes] = [new Set(), new Set()];
    page.on(
      'request',
      (request) => request.url().startsWith('http') && hosts.add(new URL(request.url()).hostname),
    );
    page.on('response', (response) =>
      routes.add(response.headers()['cmsd-dynamic']?.replace(/;rd=\d+/g, '')),
    );

    await page.goto(`${site.url}/players.html?base=http://${HOST}:${edges[2].options.listen.port}/live/`);
    const isOver = `faults.length > 0 || videos.every((video) => played(video) > ${PLAYED_S})`;
    await page.waitForFunction(isOver, undefined, { polling: 250, timeout: 50_000 });

    expect(await page.evaluate('faults')).toEqual([]);
    const frames = await page.evaluate<number[]>(
      'videos.map((video) => video.getVideoPlaybackQuality().totalVideoFrames)',
    );
    expect(Math.min(...frames)).toBeGreaterThan(PLAYED_S * 5);
    expect(routes).toContain('"a", "b", "c"');
    expect(hosts).toEqual(new Set(['127.0.0.1', HOST]));
  });
});
