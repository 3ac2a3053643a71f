import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type CodePage, decodeText, InputError, unreadableFile } from '@colorcdn/core';

/** Reads a file or pipe, or throws an InputError. One that is too long shows as one byte more than `maxBytes`. */
export type ReadBytes = (path: string, maxBytes: number) => Promise<Buffer>;

export const readFileBytes: ReadBytes = (path, maxBytes) =>
  buffer(createReadStream(path, { end: maxBytes })).catch((cause) => {
    throw unreadableFile(path, cause);
  });

/** The text of a file or pipe of at most `maxMiB`. */
export async function readTextFile(
  path: string,
  maxMiB: number,
  codePage?: CodePage,
  readBytes = readFileBytes,
): Promise<string> {
  const maxBytes = maxMiB * 2 ** 20;
  const bytes = await readBytes(path, maxBytes);
  if (bytes.length > maxBytes) throw new InputError(`${path}: is larger than the limit of ${maxMiB} MiB`);
  return decodeText(bytes, path, codePage);
}
