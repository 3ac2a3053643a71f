import { readFile } from 'node:fs/promises';
import type { Files } from './origin.ts';

/** Players that know content steering, with buffers so short that a move shows at once. */
export const PLAYERS = {
  'hls.js': {
    script: 'hls.js/dist/hls.min.js',
    playlist: 'master.m3u8',
    start: `const hls = new Hls({ maxBufferLength: 3, maxMaxBufferLength: 3 });
      // It also reports the requests that it gives up itself, on a seek or a move.
      const isHarmless = ({ type, details, fatal }) => !fatal && (type === 'mediaError' || details === 'aborted');
      hls.on(Hls.Events.ERROR, (_, error) => isHarmless(error) || errors.push(error.details));
      hls.loadSource(source);
      hls.attachMedia(video);`,
  },
  'dash.js': {
    script: 'dashjs/dist/modern/umd/dash.all.min.js',
    playlist: 'dash.mpd',
    start: `const player = dashjs.MediaPlayer().create();
      player.updateSettings({ streaming: { buffer: { bufferTimeDefault: 3, bufferTimeAtTopQuality: 3 } } });
      player.on('error', ({ error }) => errors.push(error.message));
      player.initialize(video, source, true);`,
  },
};

/** The page `/a.html`, which plays `source` and has the globals `video` and `errors`, and its script. */
export async function playerFiles(name: string, source: string): Promise<Files> {
  const { script, start } = PLAYERS[name];
  const html = `<!doctype html><video muted autoplay></video><script src="/player.js"></script><script>
    const video = document.querySelector('video');
    const errors = [];
    const source = '${source}';
    ${start}</script>`;
  const code = await readFile(new URL(`../../node_modules/${script}`, import.meta.url));
  return new Map(Object.entries({ '/a.html': Buffer.from(html), '/player.js': code }));
}
