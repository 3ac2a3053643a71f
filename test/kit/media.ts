import { readdir, readFile, writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import { scratchDir } from './cleanup.ts';
import type { Files } from './origin.ts';
import { runProgram } from './programs.ts';

export const FILM = { seconds: 8, framesPerSecond: 15 };

function ffmpeg(args: string[], cwd?: string): Promise<string> {
  return runProgram('ffmpeg', ['-nostdin', '-loglevel', 'error', '-xerror', ...args], cwd);
}

/**
 * A short film with sound, as `/film/film.mp4`, `/film/hls.m3u8` and `/film/dash.mpd`. Noise makes every frame
 * different and the MP4 several slices long, and its index is at the end, so that a player must seek.
 */
export function makeFilm(): Promise<Files> {
  const { seconds, framesPerSecond } = FILM;
  return filesMadeBy([
    `-f lavfi -i testsrc2=size=320x180:rate=${framesPerSecond},noise=alls=40:allf=t -f lavfi -i sine -t ${seconds}
     -c:v libx264 -preset ultrafast -b:v 4M -g ${framesPerSecond} -pix_fmt yuv420p -c:a aac film.mp4`,
    '-i film.mp4 -c copy -hls_time 2 -hls_playlist_type vod hls.m3u8',
    '-i film.mp4 -c copy -seg_duration 2 dash.mpd',
  ]);
}

/** A long, tiny film in 1 s segments with its sound apart, as `/film/master.m3u8` and `/film/dash.mpd`. */
export function makeLongFilm(seconds: number): Promise<Files> {
  return filesMadeBy([
    `-f lavfi -i testsrc2=size=64x36:rate=5 -f lavfi -i sine=r=16000 -t ${seconds} -c:v libx264 -preset ultrafast -g 5
     -pix_fmt yuv420p -c:a aac -seg_duration 1 -hls_playlist 1 dash.mpd`,
  ]);
}

/** A short film under AES-128, as `/film/hls.m3u8` with its key at `/film/film.key`. */
export function makeEncryptedFilm(): Promise<Files> {
  return filesMadeBy(
    [
      `-f lavfi -i testsrc2=size=320x180:rate=${FILM.framesPerSecond} -t ${FILM.seconds} -c:v libx264 -preset ultrafast
     -g ${FILM.framesPerSecond} -pix_fmt yuv420p -hls_time 2 -hls_playlist_type vod -hls_key_info_file key-info hls.m3u8`,
    ],
    { 'film.key': 'sixteen byte key', 'key-info': 'film.key\nfilm.key\n' },
  );
}

async function filesMadeBy(commands: string[], inputs: Record<string, string> = {}): Promise<Files> {
  const dir = await scratchDir();
  for (const [name, text] of Object.entries(inputs)) await writeFile(join(dir, name), text);
  for (const command of commands) await ffmpeg(command.split(/\s+/), dir);

  const files: Files = new Map();
  for (const name of await readdir(dir)) files.set(`/film/${name}`, await readFile(join(dir, name)));
  return files;
}

interface PlayOptions {
  host?: string;
  /** In seconds. */
  from?: number;
  realTime?: boolean;
}

/** Plays a URL, and returns the time and checksum of each decoded frame, by stream. */
export async function decodeFrames(url: string, { host, from, realTime }: PlayOptions = {}) {
  const header = host ? ['-headers', `Host: ${host}\r\n`] : [];
  const seek = from ? ['-ss', String(from)] : [];
  const pace = realTime ? ['-re'] : [];
  const lines = (await ffmpeg([...header, ...seek, ...pace, '-i', url, '-f', 'framemd5', '-'])).split('\n');
  const ofStream = (index: number) => lines.filter((line) => line.startsWith(`${index},`));
  return { video: ofStream(0), audio: ofStream(1) };
}
