// Where an HTTP/1.1 body ends, and which of its bytes are only framing (RFC 9112, 6 and 7).
import { MalformedResponse, type ResponseHead } from './response-head.ts';

const LINE_FEED = 10;
const CHUNK_SIZE = /^0*([\da-f]{1,12})[ \t]*(?:;[^\r]*)?$/i;
/** For a chunk's size and extensions, and for all trailers together. */
const MAX_FRAMING_BYTES = 16 * 1024;

export class BodyFraming {
  /** So many of the next bytes are the body's own. They may be read elsewhere, and then `skip`ped. */
  contentAhead: number;
  /** More came than the body holds. */
  hasExcess = false;
  /** The line that follows the content ahead. */
  #next: 'size' | 'chunk end' | 'trailer' | undefined;
  #line = '';
  #framingBytes = 0;

  constructor(length: ResponseHead['length']) {
    this.contentAhead = length === 'chunked' ? 0 : length;
    this.#next = length === 'chunked' ? 'size' : undefined;
  }

  get isComplete(): boolean {
    return this.contentAhead === 0 && !this.#next;
  }

  get endsWithConnection(): boolean {
    return this.contentAhead === Infinity;
  }

  skip(count: number): void {
    this.contentAhead -= count;
  }

  /** The content among `bytes`, which is moved together at their start. */
  decode(bytes: Buffer): Buffer {
    let [at, length] = [0, 0];
    while (at < bytes.length && !this.isComplete) {
      const count = Math.min(this.contentAhead, bytes.length - at);
      if (at > length) bytes.copyWithin(length, at, at + count);
      length += count;
      this.skip(count);
      at += count || this.#readLine(bytes, at);
    }
    this.hasExcess = at < bytes.length;
    return bytes.subarray(0, length);
  }

  /** Returns how many bytes it has used. */
  #readLine(bytes: Buffer, at: number): number {
    const end = bytes.indexOf(LINE_FEED, at) + 1 || bytes.length;
    this.#line += bytes.toString('latin1', at, end);
    this.#framingBytes += end - at;
    if (this.#framingBytes > MAX_FRAMING_BYTES) throw new MalformedResponse('its chunk framing is too long');
    if (bytes[end - 1] === LINE_FEED) {
      if (!this.#line.endsWith('\r\n')) throw new MalformedResponse('a chunk line does not end in CRLF');
      this.#follow(this.#line.slice(0, -2));
      this.#line = '';
    }
    return end - at;
  }

  #follow(line: string): void {
    if (this.#next === 'size') {
      const size = CHUNK_SIZE.exec(line)?.[1];
      if (!size) throw new MalformedResponse('a chunk has no size');
      this.contentAhead = Number.parseInt(size, 16);
      this.#next = this.contentAhead > 0 ? 'chunk end' : 'trailer';
      this.#framingBytes = 0;
    } else if (this.#next === 'chunk end') {
      if (line) throw new MalformedResponse('a chunk is longer than its size');
      this.#next = 'size';
    } else if (!line) {
      this.#next = undefined;
    }
  }
}
