import { readFile } from 'node:fs/promises';
import type { Cluster } from './cluster.ts';
import { type StaticFile, serveFiles } from './loopback.ts';

const asset = (name: string) => new URL(`../../assets/player/${name}`, import.meta.url);

const FILES: [path: string, file: URL, type: string][] = [
  ['/', asset('index.html'), 'text/html'],
  ['/player.css', asset('player.css'), 'text/css'],
  ['/player.js', asset('player.js'), 'text/javascript'],
  ['/hls.js', new URL(import.meta.resolve('hls.js/dist/hls.min.mjs')), 'text/javascript'],
];

/** Serves the player page. `playlist` is the path that it plays first, if one is known. */
export async function startPlayer({ resolverUrl, edges }: Cluster, playlist: string | undefined) {
  const files = new Map<string, StaticFile>();
  const add = (path: string, body: Buffer, type: string) =>
    files.set(path, {
      body,
      headers: { 'content-type': `${type}; charset=utf-8`, 'cache-control': 'no-store' },
    });
  for (const [path, file, type] of FILES) add(path, await readFile(file), type);
  add('/demo.json', Buffer.from(JSON.stringify({ resolverUrl, edges, playlist })), 'application/json');
  return serveFiles((path) => files.get(path));
}
