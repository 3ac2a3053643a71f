// A file's text in pieces, unzipped if need be.
import { open } from 'node:fs/promises';
import { pipeline, Readable } from 'node:stream';
import { createGunzip } from 'node:zlib';
import { InputError, TextStreamDecoder, unreadableFile } from '@colorcdn/core';
import type { Diagnostics } from './diagnostics.ts';

const MAX_LINE_MIB = 1;
const GZIP = '1f8b';
/** By their first bytes, in hex. */
const OTHER_PACKINGS = Object.entries({
  '504b0304': 'a zip archive or a workbook',
  d0cf11e0: 'a workbook',
  '28b52ffd': 'packed with zstd',
  fd377a58: 'packed with xz',
  '425a6839': 'packed with bzip2',
});

type OnRead = (bytes: number) => void;

export async function readText(diagnostics: Diagnostics, maxMiB: number): Promise<string> {
  let text = '';
  for await (const piece of textOf(diagnostics)) {
    text += piece;
    if (text.length > maxMiB * 2 ** 20) {
      throw diagnostics.error(`is larger than the limit of ${maxMiB} MiB`);
    }
  }
  return text;
}

/** Every line in the first `bytes` of a file, blank ones too, in batches. `onRead` is told how many bytes have been read. */
export async function* linesOf(
  diagnostics: Diagnostics,
  bytes: number,
  onRead?: OnRead,
): AsyncGenerator<string[]> {
  let unfinished = '';
  let count = 0;
  for await (const piece of textOf(diagnostics, bytes, onRead)) {
    const lines = piece.split('\n');
    lines[0] = unfinished + lines[0];
    unfinished = lines.pop() ?? '';
    count += lines.length;
    yield lines;
    if (unfinished.length > MAX_LINE_MIB * 2 ** 20) {
      throw diagnostics.error(`the line is longer than the limit of ${MAX_LINE_MIB} MiB`, count + 1);
    }
  }
  yield [unfinished];
}

async function* textOf(
  { path, codePage }: Diagnostics,
  bytes = Infinity,
  onRead?: OnRead,
): AsyncGenerator<string> {
  const decoder = new TextStreamDecoder(path, codePage);
  try {
    const file = await open(path);
    const stream = file.createReadStream({ end: Math.max(0, bytes - 1) });
    try {
      for await (const chunk of await unpacked(stream[Symbol.asyncIterator](), path)) {
        onRead?.(stream.bytesRead);
        yield decoder.write(chunk);
      }
    } finally {
      stream.destroy();
    }
  } catch (cause) {
    throw cause instanceof InputError ? cause : unreadableFile(path, cause);
  }
  yield decoder.end();
}

async function unpacked(chunks: AsyncIterableIterator<Buffer>, path: string): Promise<AsyncIterable<Buffer>> {
  const first: Buffer = (await chunks.next()).value ?? Buffer.alloc(0);
  const magic = first.toString('hex', 0, 4);
  const [, packing] = OTHER_PACKINGS.find(([start]) => start === magic) ?? [];
  if (packing) throw new InputError(`${path}: is ${packing}; give it as text, plain or gzipped`);
  const all = (async function* () {
    yield first;
    yield* chunks;
  })();
  // A failure reaches whoever reads the last stream, so the callback has nothing to do.
  return magic.startsWith(GZIP) ? pipeline(Readable.from(all), createGunzip(), () => {}) : all;
}
