import { readdir, readFile } from 'node:fs/promises';
import { hash32 } from '@colorcdn/core';
import { type StaticFile, serveFiles } from './loopback.ts';

const FILM = new URL('../../assets/film/', import.meta.url);

export const TITLES = 100;

export const titlePath = (rank: number, file: string): string => `/films/${rank}/${file}`;

/** The sample origin: one short film under each of `TITLES` names, which to the edges are as many contents. */
export async function startCatalog() {
  const files = new Map<string, StaticFile>();
  for (const name of await readdir(FILM)) files.set(name, await readFilmFile(name));
  const origin = await serveFiles((path) => {
    const [, rank, name = ''] = /^\/films\/([1-9]\d*)\/(.+)$/.exec(path) ?? [];
    return Number(rank) <= TITLES ? files.get(name) : undefined;
  });
  const segments = [...files.keys()].filter((name) => name.endsWith('.m4s')).sort();
  const titleBytes = [...files.values()].reduce((sum, { body }) => sum + body.length, 0);
  return { ...origin, segments, titleBytes };
}

async function readFilmFile(name: string): Promise<StaticFile> {
  const body = await readFile(new URL(name, FILM));
  const headers = {
    'content-type': name.endsWith('.m3u8') ? 'application/vnd.apple.mpegurl' : 'video/mp4',
    'cache-control': 'public, max-age=86400',
    etag: `"${hash32(body.toString('latin1')).toString(16)}"`,
  };
  return { body, headers };
}
