import { brotliDecompressSync, unzipSync } from 'node:zlib';
import { HttpError } from '../http/errors.ts';
import { dropFields, fieldIn } from '../http/fields.ts';
import { MAX_HELD_BYTES } from '../http/response-filter.ts';
import { isPlaylist } from './file-types.ts';

/** True only of the stored bytes. */
export const OF_STORED_BYTES =
  /^(?:accept-ranges|content-(?:length|range|encoding|md5|digest)|(?:repr-)?digest)$/;

export function isWholePlaylist(path: string, status: number, fields: string[]): boolean {
  return isWhole(status, fields) && isPlaylist(path, fieldIn(fields, 'content-type'));
}

/** Readies a playlist's `fields` for an edit of its text, and returns what does that to the body, if any. */
export function editText(
  method: string,
  fields: string[],
  edit: (text: string) => string,
): ((body: Buffer) => Buffer) | undefined {
  const encoding = fieldIn(fields, 'content-encoding');
  dropFields(fields, OF_STORED_BYTES);
  if (method === 'HEAD') return undefined;
  // Latin-1 gives each byte a character, so any text comes back as it was.
  return (body) => Buffer.from(edit(decompress(body, encoding).toString('latin1')), 'latin1');
}

/** ffmpeg asks for everything as `bytes=0-`. */
function isWhole(status: number, fields: string[]): boolean {
  if (status !== 206) return status === 200;
  const [, last, length] = /^bytes 0-(\d+)\/(\d+)$/.exec(fieldIn(fields, 'content-range') ?? '') ?? [];
  return Number(last) + 1 === Number(length);
}

export function decompress(body: Buffer, encoding = 'identity'): Buffer {
  if (/^identity$/i.test(encoding)) return body;
  try {
    return (/^br$/i.test(encoding) ? brotliDecompressSync : unzipSync)(body, {
      maxOutputLength: MAX_HELD_BYTES,
    });
  } catch (cause) {
    throw new HttpError(502, `the compressed text is damaged, or longer than ${MAX_HELD_BYTES} bytes`, {
      cause,
    });
  }
}
