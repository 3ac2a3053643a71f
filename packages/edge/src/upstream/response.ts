import { REQUEST_ID_FIELD } from '@colorcdn/runtime';
import { httpDateNow } from '../http/dates.ts';
import { endToEnd, type Fields } from '../http/fields.ts';
import { parseContentRange } from '../http/ranges.ts';
import { CMSD_DYNAMIC } from '../media/cmsd.ts';
import type { Reservations } from '../store/reservations.ts';
import { WholeBody } from '../store/whole-body.ts';
import { DecodedBody, decoderFor } from './decoded-body.ts';
import type { Download } from './download.ts';
import { NOTE_FIELD, type PeerNote, parseNote } from './peer-protocol.ts';

/** What a reader that brings no room gets at a time of a body that has been peeked at. */
const PIECE_BYTES = 64 * 1024;

/** Either kept apart, or the edge's own to give. */
const SET_ASIDE = new Set(['set-cookie', 'cache-status', CMSD_DYNAMIC, 'alt-svc', REQUEST_ID_FIELD]);

export interface Source {
  /** The node id; absent for an origin. */
  peer?: string;
  sentAt: number;
  hasBody: boolean;
  reservations: Reservations;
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
  #peeked: WholeBody;
  /** How much of it has been read again. */
  #rereadBytes = 0;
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
    this.#peeked = new WholeBody(source.reservations);
    download.onClose = source.onClose;
    const decoder = source.hasBody && status !== 206 ? decoderFor(this.headers) : undefined;
    this.decoded = decoder !== undefined;
    this.#body = decoder ? new DecodedBody(download, decoder, source.reservations) : download;
    if (decoder) describeAsDecoded(this.headers);
  }

  get reservations(): Reservations {
    return this.#source.reservations;
  }

  /** Of the body, if announced. */
  get length(): number | undefined {
    const length = Number(this.headers['content-length']);
    return Number.isSafeInteger(length) ? length : undefined;
  }

  /** Edges ask for no compression, since not every viewer can undo it. Some origins compress all the same. */
  get isCompressed(): boolean {
    return decoderFor(this.headers) !== undefined;
  }

  /** Waits until there is memory to decompress the body, so that a refusal can come before the head is sent on. */
  reserveDecoder(): Promise<void> | undefined {
    return this.#body instanceof DecodedBody ? this.#body.reserve() : undefined;
  }

  /** See `Download.read`. */
  read(room?: Buffer): Promise<Buffer | undefined> {
    return this.#peeked.length > 0 ? Promise.resolve(this.#reread(room)) : this.#readOn(room);
  }

  /** Takes the status that the fields imply. Reading then fails unless the body has that `length`. */
  holdTo(status: number, length: number | undefined): void {
    if (status === 200 && parseContentRange(this.headers['content-range']))
      delete this.headers['content-range'];
    this.status = status;
    this.#bytesToCome = length;
  }

  /**
   * The start of an unread body, valid until `read` returns it again. If that is all of it, the length is known.
   * Closes the response if it fails, as it does when there is no memory for so much.
   */
  async peek(limit: number): Promise<Buffer> {
    const peeked = this.#peeked;
    const longest = limit + PIECE_BYTES;
    try {
      await peeked.expect(Math.min(this.length ?? this.#bytesToCome ?? 0, longest));
      while (peeked.length <= limit) {
        const chunk = await this.#readOn(peeked.room);
        if (!chunk) break;
        peeked.append(chunk, longest);
      }
      if (this.#closed) throw new Error('the response is no longer wanted');
    } catch (error) {
      this.close();
      throw error;
    }
    if (peeked.length <= limit) this.headers['content-length'] = String(peeked.length);
    return peeked.bytes;
  }

  /** Turns an unread 206 into the 200 for all `length` bytes, given those that come before its own. */
  makeWhole(start: Buffer, length: number): void {
    this.status = 200;
    this.headers['content-length'] = String(length);
    for (const name of ['content-range', 'content-md5', 'content-digest']) delete this.headers[name];
    if (start.length === 0) return;
    const rest = this.#peeked;
    this.#peeked = new WholeBody(this.reservations);
    try {
      for (const part of [start, rest.bytes]) this.#peeked.append(part, start.length + rest.length);
    } catch (error) {
      this.close();
      throw error;
    } finally {
      rest.release();
    }
  }

  /** Gives up what is left of the body for these bytes. */
  replaceBody(bytes: Buffer): void {
    this.#body.close();
    this.#body = { read: async () => undefined, close() {} };
    this.#peeked.release();
    this.#peeked.append(bytes);
    this.#bytesToCome = undefined;
    this.headers['content-length'] = String(bytes.length);
    for (const name of ['content-encoding', 'content-md5', 'content-digest', 'repr-digest', 'digest'])
      delete this.headers[name];
  }

  close(): void {
    this.#closed = true;
    this.#body.close();
    this.#peeked.release();
  }

  async #readOn(room: Buffer | undefined): Promise<Buffer | undefined> {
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

  /** Gives a copy, so that no reader keeps the whole alive by a piece of it. */
  #reread(room: Buffer | undefined): Buffer {
    const rest = this.#peeked.bytes.subarray(this.#rereadBytes);
    const piece = room ?? Buffer.allocUnsafeSlow(Math.min(rest.length, PIECE_BYTES));
    const length = rest.copy(piece);
    this.#rereadBytes = length < rest.length ? this.#rereadBytes + length : 0;
    if (length === rest.length) this.#peeked.release();
    return piece.subarray(0, length);
  }

  #count(chunk: Buffer | undefined): void {
    if (this.#bytesToCome === undefined) return;
    this.#bytesToCome -= chunk?.length ?? 0;
    if (chunk ? this.#bytesToCome < 0 : this.#bytesToCome > 0)
      throw new Error(`the body is ${chunk ? 'longer' : 'shorter'} than its Content-Range`);
  }
}

function describeAsDecoded(headers: Fields): void {
  const { etag } = headers;
  if (etag && !etag.startsWith('W/')) headers.etag = `W/${etag}`;
  for (const name of ['content-encoding', 'content-length', 'content-md5', 'content-digest'])
    delete headers[name];
}
