import { readdir, stat } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError, unreadableFile } from '@colorcdn/core';
import { Diagnostics } from '../diagnostics.ts';

const MAX_FILES = 100_000;

export interface TracePath {
  path: string;
  /** When it was listed. Lines that a running server adds later are left out. */
  bytes: number;
  /** Found in a folder, where it may be something other than a log. */
  isFound: boolean;
}

/** The files at `paths` and in their folders at any depth, each once. What is passed over is noted in `notes`. */
export async function filesAt(paths: readonly string[], notes: Diagnostics): Promise<TracePath[]> {
  const files: TracePath[] = [];
  const seen = new Set<string>();

  function skip(path: string, reason: string): void {
    const diagnostics = new Diagnostics(path);
    diagnostics.note(`skipped ${reason}`);
    notes.absorb(diagnostics);
  }

  async function visit(path: string, isFound: boolean): Promise<void> {
    const fail = (cause: unknown) => Promise.reject(unreadableFile(path, cause));
    const stats = await stat(path, { bigint: true }).catch(fail);
    const identity = `${stats.dev} ${stats.ino || path}`;
    if (seen.has(identity)) return skip(path, 'a file that was given before');
    if (seen.add(identity).size > MAX_FILES) {
      throw new InputError(`${path}: a trace may have at most ${MAX_FILES} files`);
    }
    if (stats.isFile()) return void files.push({ path, bytes: Number(stats.size), isFound });
    if (!stats.isDirectory()) {
      if (isFound) return skip(path, 'a pipe, socket or device');
      throw new InputError(`${path}: a trace is read more than once, so it must be a file and not a pipe`);
    }
    for (const name of (await readdir(path).catch(fail)).sort()) {
      if (name.startsWith('.')) skip(join(path, name), 'a hidden file');
      else await visit(join(path, name), true);
    }
  }

  for (const path of paths) await visit(path, false);
  return files;
}
