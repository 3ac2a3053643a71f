import { brotliCompressSync, constants, crc32, deflateRawSync, gzipSync } from 'node:zlib';
import { stepOf } from '../../concurrency/offload.ts';
import { type Draft, HOLE_MARK, type Pieces } from '../../media/template.ts';
import { discard } from '../../store/discard.ts';
import type { Coding } from './codings.ts';

/** Less fits into one packet anyway. */
export const MIN_BYTES = 1024;
/** The note on a text that has been compressed for all of its viewers. */
export const COMPRESSED = 'compressed';
/** At this quality Brotli is about as fast as gzip. Its default is a hundred times slower. */
const BROTLI = { params: { [constants.BROTLI_PARAM_QUALITY]: 4 } };
/** Deflate, with no name, time or system (RFC 1952, 2.3). */
const GZIP_HEADER = Buffer.from([0x1f, 0x8b, 8, 0, 0, 0, 0, 0, 0, 255]);
/** A playlist shrinks by far more, so a compressed piece is still a small one. */
const GZIP_INPUT_FACTOR = 4;

const encode = (bytes: Buffer, coding: Coding): Buffer =>
  coding === 'br' ? brotliCompressSync(bytes, BROTLI) : gzipSync(bytes);

/** Compresses a text unless it is short or has holes. */
export const compressStep = (coding: Coding) =>
  stepOf(import.meta.url, compress, { coding, mark: HOLE_MARK });

/** @public The thread imports it by name. */
export function compress(draft: Draft, { coding, mark }: { coding: Coding; mark: string }): Draft {
  const { text, query, notes } = draft;
  if (text.length < MIN_BYTES || text.includes(mark)) return draft;
  const compressed = encode(Buffer.from(text, 'latin1'), coding);
  return { text: compressed.toString('latin1'), query, notes: [...notes, COMPRESSED] };
}

/** Compresses a short text in one piece. */
export function brotliAtOnce(plain: Pieces): Pieces {
  return {
    length: undefined,
    get isDone() {
      return plain.isDone;
    },
    read: () => joined([encode(plain.read(Infinity), 'br')]),
  };
}

/**
 * Compresses a text of any length as it is read. Each piece is deflated by itself and ends on a byte's boundary, so a
 * viewer that is slow to take the next one ties up no compressor.
 */
export class GzipPieces implements Pieces {
  readonly length = undefined;
  readonly #plain: Pieces;
  #crc = 0;
  #plainBytes = 0;

  constructor(plain: Pieces) {
    this.#plain = plain;
  }

  get isDone(): boolean {
    return this.#plain.isDone;
  }

  read(size: number): Buffer {
    const parts: Buffer[] = this.#plainBytes === 0 ? [GZIP_HEADER] : [];
    const bytes = this.#plain.read(GZIP_INPUT_FACTOR * size);
    this.#crc = crc32(bytes, this.#crc);
    this.#plainBytes += bytes.length;
    const finishFlush = this.isDone ? constants.Z_FINISH : constants.Z_SYNC_FLUSH;
    parts.push(deflateRawSync(bytes, { level: constants.Z_BEST_SPEED, finishFlush }));
    discard(bytes);
    return joined(this.isDone ? [...parts, this.#trailer()] : parts);
  }

  #trailer(): Buffer {
    const trailer = Buffer.alloc(8);
    trailer.writeUInt32LE(this.#crc, 0);
    trailer.writeUInt32LE(this.#plainBytes % 2 ** 32, 4);
    return trailer;
  }
}

/** Unlike that of `Buffer.concat`, the result has its memory to itself. */
function joined(parts: Buffer[]): Buffer {
  const bytes = Buffer.allocUnsafeSlow(parts.reduce((sum, { length }) => sum + length, 0));
  parts.reduce((at, part) => at + part.copy(bytes, at), 0);
  return bytes;
}
