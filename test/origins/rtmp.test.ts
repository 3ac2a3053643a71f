// A live channel from ffmpeg through nginx's RTMP module, which sends no Cache-Control and reuses its names.
import { existsSync } from 'node:fs';
import { readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { expect, it } from 'vitest';
import { Child } from '../kit/child.ts';
import { atEnd, scratchDir } from '../kit/cleanup.ts';
import { HOST, startCluster } from '../kit/cluster.ts';
import { RTMP_MODULE, startNginx } from '../kit/nginx.ts';
import { describeWith, programPath } from '../kit/programs.ts';
import { chain } from '../kit/topologies.ts';
import { until } from '../kit/until.ts';
import { routeOf, view } from '../kit/viewer.ts';

const PLAYLIST = '/hls/channel.m3u8';
/** Each run shows one color, which a player reports by its luma. */
const LUMA = { black: 16, gray: 126, white: 235 };
const WAIT_MS = 40_000;

function ffmpeg(name: string, command: string, first: string[] = []): Child {
  const args = ['-nostdin', '-loglevel', 'error', ...first, ...command.split(/\s+/)];
  const child = new Child(name, programPath('ffmpeg'), args, {});
  atEnd(() => child.kill());
  return child;
}

const publish = (url: string, color: keyof typeof LUMA) =>
  ffmpeg(
    'encoder',
    `-re -f lavfi -i color=${color}:size=64x36:rate=10 -t 90 -c:v libx264 -preset ultrafast -tune zerolatency -g 10
     -pix_fmt yuv420p -f flv ${url}/live/channel`,
  );

/** Starts at the playlist's first segment. */
function watch(url: string) {
  const player = ffmpeg(
    'player',
    `-probesize 2048 -analyzeduration 1 -live_start_index 0 -threads 1 -i ${url}
     -vf signalstats,metadata=print:key=lavfi.signalstats.YAVG:file=-:direct=1 -f null -`,
    ['-headers', `Host: ${HOST}\r\n`],
  );
  const frames = (color: keyof typeof LUMA) => player.output.split(`YAVG=${LUMA[color]}\n`).length - 1;
  const sees = (color: keyof typeof LUMA) =>
    until(`the player shows ${color}`, () => frames(color) >= 15, WAIT_MS).catch((cause) => {
      throw new Error(player.output.slice(-2000), { cause });
    });
  return { frames, sees };
}

describeWith(['ffmpeg', 'nginx'], "a channel from nginx's RTMP module behind two sites", () => {
  it('shows the new run after a restart', { timeout: 150_000 }, async ({ skip }) => {
    skip(!existsSync(RTMP_MODULE) && process.env.CI !== 'true', 'needs libnginx-mod-rtmp');
    const root = await scratchDir();
    const dir = join(root, 'hls');
    const nginx = await startNginx({
      server: `root ${root};`,
      rtmp: `application live { live on; hls on; hls_path ${dir}; hls_fragment 1s; }`,
    });
    const topology = chain({ id: 'near' }, { id: 'far' });
    const { edges } = await startCluster({ topology, origin: { url: nginx.url, site: 'near' } });
    const far = edges[1];
    const listed = async () => String((await view(far, PLAYLIST)).body).match(/^.*\.ts$/gm) ?? [];

    const first = publish(nginx.rtmpUrl, 'black');
    await until('the channel is on the air', async () => (await listed()).length > 0, WAIT_MS);
    const player = watch(far.url + PLAYLIST);
    await player.sees('black');
    const [name] = await listed();
    const old = await view(far, `/hls/${name}`);
    expect(old.headers['cache-control']).toBeUndefined();
    expect(routeOf(await view(far, `/hls/${name}?cold`))).toEqual(['far', 'near']);

    await first.stop();
    const second = publish(nginx.rtmpUrl, 'white');
    await player.sees('white');

    await second.stop();
    // The module does this itself about a minute after a run, and then numbers its segments from the start.
    for (const file of await readdir(dir)) await rm(join(dir, file));
    publish(nginx.rtmpUrl, 'gray');
    await until('the first segment is of the new run', async () => {
      const { status, body } = await view(far, `/hls/${name}`);
      return status === 200 && !body.equals(old.body);
    });
    await until('the playlist and its segments are of the new run', async () => {
      const paths = [PLAYLIST, ...(await listed()).map((each) => `/hls/${each}`)];
      const isCurrent = async (path: string) =>
        (await view(far, path)).body.equals((await view(nginx, path)).body);
      return paths.length > 1 && (await Promise.all(paths.map(isCurrent))).every(Boolean);
    });
    const newcomer = watch(far.url + PLAYLIST);
    await newcomer.sees('gray');
    expect(newcomer.frames('black') + newcomer.frames('white')).toBe(0);
  });
});
