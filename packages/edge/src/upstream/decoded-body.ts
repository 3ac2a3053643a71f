import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import type { Release } from '../concurrency/fair-pool.ts';
import type { Fields } from '../http/fields.ts';
import { RESERVED_BYTES, type Reservations } from '../store/reservations.ts';
import type { Download } from './download.ts';

interface Decoder {
  create(): Transform;
  bytes: number;
}

const UNZIP: Decoder = { create: createUnzip, bytes: RESERVED_BYTES.gzipDecoder };
const DECODERS = new Map<string | undefined, Decoder>([
  ['gzip', UNZIP],
  ['x-gzip', UNZIP],
  ['deflate', UNZIP],
  ['br', { create: createBrotliDecompress, bytes: RESERVED_BYTES.brotliDecoder }],
]);

export const decoderFor = (headers: Fields): Decoder | undefined =>
  DECODERS.get(headers['content-encoding']?.toLowerCase());

/** A compressed body, read as plain bytes. */
export class DecodedBody {
  readonly #download: Download;
  readonly #decoder: Decoder;
  readonly #reservations: Reservations;
  #plain: Transform | undefined;
  #chunks: AsyncIterator<Buffer> | undefined;
  #refund: Release | undefined;
  #isClosed = false;

  constructor(download: Download, decoder: Decoder, reservations: Reservations) {
    this.#download = download;
    this.#decoder = decoder;
    this.#reservations = reservations;
  }

  async reserve(): Promise<void> {
    if (this.#isClosed || this.#refund) return;
    const { bytes } = this.#decoder;
    const waiting = this.#reservations.waitForBody(bytes);
    if (waiting) await waiting;
    this.#refund = this.#reservations.takeForBody(bytes);
  }

  async read(): Promise<Buffer | undefined> {
    this.#chunks ??= this.#start();
    return (await this.#chunks.next()).value;
  }

  close(): void {
    this.#isClosed = true;
    this.#plain?.destroy();
    this.#download.close();
    this.#refund?.();
  }

  #start(): AsyncIterator<Buffer> {
    this.#plain = this.#decoder.create().once('close', () => this.close());
    // A failure shows when the body is read.
    return pipeline(chunksOf(this.#download), this.#plain, () => {})[Symbol.asyncIterator]();
  }
}

async function* chunksOf(download: Download): AsyncGenerator<Buffer> {
  for (let chunk = await download.read(); chunk; chunk = await download.read()) yield chunk;
}
