import { createReadStream } from 'node:fs';
import { buffer } from 'node:stream/consumers';
import { decodeText, InputError, messageOf } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';

const READ_FAILURES: Record<string, string> = {
  ENOENT: 'no such file',
  EACCES: 'permission denied',
  EISDIR: 'it is a folder',
};

/** The text of a file or pipe of at most `maxMiB`. */
export async function readTextFile(path: string, maxMiB: number): Promise<string> {
  const maxBytes = maxMiB * 2 ** 20;
  // `end` is inclusive, so a longer file shows as one byte too many.
  const bytes = await buffer(createReadStream(path, { end: maxBytes })).catch((cause) => {
    const reason = READ_FAILURES[errorCode(cause) ?? ''] ?? messageOf(cause);
    throw new InputError(`${path}: cannot be read: ${reason}`, { cause });
  });
  if (bytes.length > maxBytes) throw new InputError(`${path}: is larger than the limit of ${maxMiB} MiB`);
  return decodeText(bytes, path);
}
