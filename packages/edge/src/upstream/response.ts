import { pipeline, type Transform } from 'node:stream';
import { createBrotliDecompress, createUnzip } from 'node:zlib';
import { REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { httpDateNow } from '../http/dates.ts';
import { endToEnd, type Fields } from '../http/fields.ts';
import { parseContentRange } from '../http/ranges.ts';
import { CMSD_DYNAMIC } from '../media/cmsd.ts';
import type { Download } from './download.ts';
import { NOTE_FIELD, type PeerNote, parseNote } from './peer-protocol.ts';

const DECODERS = new Map<string | undefined, () => Transform>([
  ['gzip', createUnzip],
  ['x-gzip', createUnzip],
  ['deflate', createUnzip],
  ['br', createBrotliDecompress],
]);

/** Either kept apart, or the edge's own to give. */
const SET_ASIDE = new Set(['set-cookie', 'cache-status', CMSD_DYNAMIC, 'alt-svc', REQUEST_ID_FIELD]);

export interface Source {
  /** The node id; absent for an origin. */
  peer?: string;
  sentAt: number;
  hasBody: boolean;
  onBytes(count: number): void;
  onClose(): void;
  /** The body broke off or fell silent. */
  onFailure?(error: unknown): void;
}

/** A response from an origin or a peer. Its body must be read to the end, or closed. */
export class UpstreamResponse {
  status: number;
  readonly headers: Fields;
  readonly cookies: string[];
  readonly sentAt: number;
  readonly peer: string | undefined;
  readonly note: PeerNote | undefined;
  /** CMSD-Dynamic describes one transfer, so it is never stored. */
  readonly cmsd: string | undefined;
  /** The Cache-Status entries of the edges that the request passed. */
  readonly beyond: string | undefined;
  /** The body has been decompressed, so its offsets are not the origin's. */
  readonly decoded: boolean;
  readonly #source: Source;
  #body: Pick<Download, 'read' | 'close'>;
  #peeked: Buffer | undefined;
  #closed = false;
  /** Of the length that Content-Range names. */
  #bytesToCome: number | undefined;

  constructor(download: Download, source: Source) {
    const { status, headers } = download;
    this.status = status;
    this.headers = endToEnd(headers, (name) => SET_ASIDE.has(name));
    this.headers.date ??= httpDateNow();
    const cookies = headers['set-cookie'] ?? [];
    this.cookies = typeof cookies === 'string' ? [cookies] : cookies;
    this.sentAt = source.sentAt;
    this.peer = source.peer;
    this.note = source.peer ? parseNote(headers[NOTE_FIELD]) : undefined;
    this.cmsd = headers[CMSD_DYNAMIC]?.toString();
    this.beyond = source.peer ? headers['cache-status']?.toString() : undefined;
    this.#source = source;
    download.onClose = source.onClose;
    const decoder = source.hasBody && status !== 206 ? this.#decoder() : undefined;
    this.decoded = decoder !== undefined;
    this.#body = decoder ? this.#decode(download, decoder) : download;
  }

  /** Of the body, if announced. */
  get length(): number | undefined {
    const length = Number(this.headers['content-length']);
    return Number.isSafeInteger(length) ? length : undefined;
  }

  /** Edges ask for no compression, since not every viewer can undo it. Some origins compress all the same. */
  get isCompressed(): boolean {
    return this.#decoder() !== undefined;
  }

  /** See `Download.read`. */
  async read(room?: Buffer): Promise<Buffer | undefined> {
    const peeked = this.#peeked;
    this.#peeked = undefined;
    if (peeked) return peeked;
    let chunk: Buffer | undefined;
    try {
      chunk = await this.#body.read(room);
    } catch (error) {
      if (!this.#closed) this.#source.onFailure?.(error);
      throw error;
    }
    if (chunk) this.#source.onBytes(chunk.length);
    this.#count(chunk);
    return chunk;
  }

  /** Takes the status that the fields imply. Reading then fails unless the body has that `length`. */
  holdTo(status: number, length: number | undefined): void {
    if (status === 200 && parseContentRange(this.headers['content-range']))
      delete this.headers['content-range'];
    this.status = status;
    this.#bytesToCome = length;
  }

  /** The start of the body, which `read` then returns again. If that is all of it, the length is known. */
  async peek(limit: number): Promise<Buffer> {
    if (this.#peeked && this.#peeked.length > limit) return this.#peeked;
    const chunks: Buffer[] = [];
    let length = 0;
    while (length <= limit) {
      const chunk = await this.read();
      if (!chunk) break;
      chunks.push(chunk);
      length += chunk.length;
    }
    if (length <= limit) this.headers['content-length'] = String(length);
    const start = Buffer.concat(chunks);
    this.#peeked = length > 0 ? start : undefined;
    return start;
  }

  /** Turns an unread 206 into the 200 for all `length` bytes, given those that come before its own. */
  makeWhole(start: Buffer, length: number): void {
    this.status = 200;
    this.headers['content-length'] = String(length);
    for (const name of ['content-range', 'content-md5', 'content-digest']) delete this.headers[name];
    if (start.length > 0) this.#peeked = this.#peeked ? Buffer.concat([start, this.#peeked]) : start;
  }

  /** Gives up what is left of the body for these bytes. */
  replaceBody(bytes: Buffer): void {
    this.#body.close();
    this.#body = { read: async () => undefined, close() {} };
    this.#peeked = bytes.length > 0 ? bytes : undefined;
    this.#bytesToCome = undefined;
    this.headers['content-length'] = String(bytes.length);
    for (const name of ['content-encoding', 'content-md5', 'content-digest', 'repr-digest', 'digest'])
      delete this.headers[name];
  }

  close(): void {
    this.#closed = true;
    this.#body.close();
  }

  #count(chunk: Buffer | undefined): void {
    if (this.#bytesToCome === undefined) return;
    this.#bytesToCome -= chunk?.length ?? 0;
    if (chunk ? this.#bytesToCome < 0 : this.#bytesToCome > 0)
      throw new Error(`the body is ${chunk ? 'longer' : 'shorter'} than its Content-Range`);
  }

  #decoder(): (() => Transform) | undefined {
    return DECODERS.get(this.headers['content-encoding']?.toLowerCase());
  }

  #decode(download: Download, decoder: () => Transform) {
    const { etag } = this.headers;
    if (etag && !etag.startsWith('W/')) this.headers.etag = `W/${etag}`;
    for (const name of ['content-encoding', 'content-length', 'content-md5', 'content-digest']) {
      delete this.headers[name];
    }
    const plain = decoder().once('close', () => download.close());
    // A failure shows when the body is read.
    const chunks = pipeline(chunksOf(download), plain, () => {})[Symbol.asyncIterator]();
    return { read: async () => (await chunks.next()).value, close: () => plain.destroy() };
  }
}

async function* chunksOf(download: Download): AsyncGenerator<Buffer> {
  for (let chunk = await download.read(); chunk; chunk = await download.read()) yield chunk;
}
