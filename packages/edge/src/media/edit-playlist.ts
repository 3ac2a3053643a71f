import { brotliDecompressSync, unzipSync } from 'node:zlib';
import { stepOf } from '../concurrency/offload.ts';
import { HttpError } from '../http/errors.ts';
import { dropFields, fieldIn } from '../http/fields.ts';
import { isPlaylist } from './file-types.ts';
import { type BodyEdit, MAX_HELD_BYTES } from './response-filter.ts';
import type { Draft } from './template.ts';

/** True only of the stored bytes. */
export const OF_STORED_BYTES =
  /^(?:accept-ranges|content-(?:length|range|encoding|md5|digest)|(?:repr-)?digest)$/;

export function isWholePlaylist(path: string, status: number, fields: string[]): boolean {
  return isWhole(status, fields) && describesPlaylist(path, fields);
}

export const describesPlaylist = (path: string, fields: string[]): boolean =>
  isPlaylist(path, fieldIn(fields, 'content-type'));

/** Readies a playlist's `fields` for an edit, and returns that if there is a body to edit. */
export function editPlaylist(method: string, fields: string[], edit: BodyEdit): BodyEdit | undefined {
  const encoding = fieldIn(fields, 'content-encoding');
  dropFields(fields, OF_STORED_BYTES);
  return method === 'HEAD' ? undefined : { encoding, ...edit };
}

export const draftStep = (encoding: string | undefined, query: string) =>
  stepOf(import.meta.url, toDraft, { encoding, query });

/** @public The thread imports it by name. */
export function toDraft(
  body: Buffer,
  { encoding, query }: { encoding: string | undefined; query: string },
): Draft {
  return { text: decompress(body, encoding).toString('latin1'), query, notes: [] };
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
    throw new HttpError(
      'playlist-unusable',
      `the compressed text is damaged, or longer than ${MAX_HELD_BYTES} bytes`,
      {
        cause,
      },
    );
  }
}
