// Workers reach each other at Unix sockets, in a folder that only the edge's user can enter.
import { mkdir } from 'node:fs/promises';
import { join } from 'node:path';
import { InputError } from '@colorcdn/core';

/** The least of Linux and the BSDs. A longer path would be cut short without a word. */
const MAX_PATH_BYTES = 103;

export const socketOf = (dataDir: string, worker: number): string => join(dataDir, 'workers', `${worker}`);

export async function prepareSockets(dataDir: string, count: number): Promise<void> {
  const longest = socketOf(dataDir, count - 1);
  if (Buffer.byteLength(longest) > MAX_PATH_BYTES) {
    throw new InputError(`--data: with --workers, ${longest} must be at most ${MAX_PATH_BYTES} bytes long`);
  }
  await mkdir(join(dataDir, 'workers'), { recursive: true, mode: 0o700 });
}
