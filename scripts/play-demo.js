// Runs an installed command's demo, and fetches a whole film from it as a player would.
import { spawn } from 'node:child_process';
import { once } from 'node:events';

const PATIENCE_MS = 240_000;

/** Returns how many files the film has. */
export async function playDemo(colorcdn, cwd) {
  const demo = spawn(colorcdn, ['demo'], { cwd, stdio: ['ignore', 'pipe', 2], timeout: PATIENCE_MS });
  const closed = once(demo, 'close');
  try {
    return await play(await playlistOf(demo));
  } finally {
    demo.kill('SIGINT');
    await closed;
  }
}

function playlistOf(demo) {
  let printed = '';
  return new Promise((resolve, reject) => {
    demo.on('close', () => reject(new Error(`the demo ended without naming a playlist:\n${printed}`)));
    demo.stdout.setEncoding('utf8').on('data', (text) => {
      printed += text;
      const [, url] = /Playlist +(\S+)\n/.exec(printed) ?? [];
      if (url) resolve(url);
    });
  });
}

async function play(url) {
  const response = await fetch(url, { signal: AbortSignal.timeout(PATIENCE_MS) });
  const body = await response.text();
  if (!response.ok || !body) throw new Error(`${url} gave ${response.status} and ${body.length} bytes`);
  if (!url.endsWith('.m3u8')) return 1;
  const names = [...body.matchAll(/^[^#\s].*|(?<=URI=")[^"]+/gm)];
  if (names.length === 0) throw new Error(`${url} names no segment`);
  let files = 1;
  for (const [name] of names) files += await play(new URL(name, url).href);
  return files;
}
