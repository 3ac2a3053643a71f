import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { type CodePage, decodeText, InputError, unreadableFile } from '@colorcdn/core';

/** The text of a file or pipe of at most `maxMiB`. */
export async function readTextFile(path: string, maxMiB: number, codePage?: CodePage): Promise<string> {
  const maxBytes = maxMiB * 2 ** 20;
  // `end` is inclusive, so a longer file shows as one byte too many.
  const bytes = await buffer(createReadStream(path, { end: maxBytes })).catch((cause) => {
    throw unreadableFile(path, cause);
  });
  if (bytes.length > maxBytes) throw new InputError(`${path}: is larger than the limit of ${maxMiB} MiB`);
  return decodeText(bytes, path, codePage);
}
