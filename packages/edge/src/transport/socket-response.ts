import { writeSync } from 'node:fs';
import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import { httpDateNow } from '../http/dates.ts';
import { fieldIn, formatLines } from '../http/fields.ts';
import type { ClientResponse } from '../request/client.ts';

const OK = 'HTTP/1.1 200 OK\r\n';
const NOTHING = Buffer.alloc(0);
const CUT_OFF = new Error('the connection has ended');
/** Where a small response is put together. Every connection can use it, since nothing waits meanwhile. */
const scratch = Buffer.allocUnsafeSlow(64 * 1024);

/** What a response needs of its connection. */
export interface Connection {
  readonly socket: Socket;
  /** The socket's, unless it is encrypted. */
  readonly descriptor: number | undefined;
  /** The last lines of every head. */
  readonly ending: string;
  /** What still waited for the kernel when the connection ended, or 0 if that is unknown. */
  readonly unsentBytes: number;
  /** The socket knows nothing of bytes that are written to its descriptor. */
  onSentDirectly(bytes: number): void;
  putOffTimeout(): void;
  onAnswered(): void;
}

/** An HTTP/1.1 response, written straight to its socket. */
export class SocketResponse implements ClientResponse {
  static readonly #senders: (() => void)[] = [];
  static readonly #ended: SocketResponse[] = [];
  static #isDue = false;
  writableFinished = false;
  readonly #connection: Connection;
  #hasBody: boolean;
  #isChunked = false;
  /** Waits to go out with the first bytes of the body. */
  #head = '';
  #last: Buffer = NOTHING;
  /** Of the body, in the latest write. */
  #writtenBytes = 0;
  #onSent: (() => void) | undefined;
  #onClose: (() => void) | undefined;

  constructor(connection: Connection, method: string) {
    this.#connection = connection;
    this.#hasBody = method !== 'HEAD';
  }

  get takesFiles(): boolean {
    return this.#connection.descriptor !== undefined && this.#hasBody && !this.#isChunked;
  }

  get partlySent(): number {
    const { unsentBytes } = this.#connection;
    return unsentBytes > 0 ? Math.max(0, this.#writtenBytes - unsentBytes) : 0;
  }

  writeHead(status: number, fields: string[]): void {
    let lines = formatLines(fields);
    this.#hasBody &&= status !== 204 && status !== 304;
    this.#isChunked = this.#hasBody && fieldIn(fields, 'content-length') === undefined;
    if (fieldIn(fields, 'date') === undefined) lines += `date: ${httpDateNow()}\r\n`;
    if (this.#isChunked) lines += 'transfer-encoding: chunked\r\n';
    this.writeLines(status, lines);
  }

  writeLines(status: number, lines: string): void {
    const start = status === 200 ? OK : `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n`;
    this.#head = start + lines + this.#connection.ending;
  }

  flushHeaders(): void {
    if (this.#head) this.#connection.socket.write(this.#head, 'latin1');
    this.#head = '';
  }

  sendDirectly(send: (socket: number, head: Buffer) => number): number {
    if (this.#head.length > scratch.length) this.flushHeaders();
    const descriptor = this.#descriptorIfIdle();
    if (descriptor === undefined) return 0;
    const head = scratch.subarray(0, scratch.write(this.#head, 'latin1'));
    const sent = send(descriptor, head);
    // What is left of the head goes out with the next write.
    this.#head = this.#head.slice(sent);
    this.#connection.onSentDirectly(sent);
    // The request's own read has put the timeout off for the first bytes.
    if (sent > 0 && head.length === 0) this.#connection.putOffTimeout();
    return Math.max(0, sent - head.length);
  }

  write(bytes: Buffer, done: (error?: Error | null) => void): void {
    const { socket } = this.#connection;
    this.#writtenBytes = bytes.length;
    // Node reports a write as done if the socket is destroyed in the middle of it.
    this.#send(this.#hasBody ? bytes : NOTHING, '', (error) => done(socket.destroyed ? CUT_OFF : error));
  }

  end(bytes: Buffer | undefined, done?: () => void): void {
    this.#last = (this.#hasBody && bytes) || NOTHING;
    this.#writtenBytes = this.#last.length;
    this.#onSent = done;
    SocketResponse.#ended.push(this);
    SocketResponse.#schedule();
  }

  whenSending(send: () => void): void {
    SocketResponse.#senders.push(send);
    SocketResponse.#schedule();
  }

  static #schedule(): void {
    if (!SocketResponse.#isDue) setImmediate(SocketResponse.#sendAll);
    SocketResponse.#isDue = true;
  }

  /**
   * A turn's responses go out back to back, and are accounted for afterward. That wakes the network's side of the
   * machine once and not for each, and keeps each kind of work in the processor's caches.
   */
  static #sendAll(): void {
    for (const send of SocketResponse.#senders.splice(0)) send();
    SocketResponse.#isDue = false;
    const responses = SocketResponse.#ended.splice(0);
    for (const response of responses.filter((each) => each.#sendLast())) response.#finish();
  }

  destroy(): void {
    this.#connection.socket.destroy();
  }

  on(_: 'close', listener: () => void): void {
    this.#onClose = listener;
  }

  /** The response is over, sent or not. */
  close(): void {
    const listener = this.#onClose;
    this.#onClose = undefined;
    listener?.();
  }

  /** True if the kernel has it all. Otherwise the response finishes when it has. */
  #sendLast(): boolean {
    const rest = this.#isChunked ? this.#last : this.#writeAtOnce(this.#last);
    if (rest) this.#send(rest, this.#isChunked ? '0\r\n\r\n' : '', (error) => error || this.#finish());
    return !rest;
  }

  #finish(): void {
    if (this.#connection.socket.destroyed) return;
    this.writableFinished = true;
    this.#onSent?.();
    this.close();
    this.#connection.onAnswered();
  }

  #descriptorIfIdle(): number | undefined {
    const { socket, descriptor } = this.#connection;
    return socket.writable && socket.writableLength === 0 ? descriptor : undefined;
  }

  /** Gives a small response to the kernel without the cost of a stream. Returns what is left to send. */
  #writeAtOnce(body: Buffer): Buffer | undefined {
    const descriptor = this.#descriptorIfIdle();
    const length = this.#head.length + body.length;
    if (descriptor === undefined || length > scratch.length) return body;
    if (length === 0) return undefined;
    scratch.set(body, scratch.write(this.#head, 'latin1'));
    try {
      const written = writeSync(descriptor, scratch, 0, length);
      this.#connection.onSentDirectly(written);
      this.#head = '';
      return written < length ? Buffer.from(scratch.subarray(written, length)) : undefined;
    } catch {
      // The stream waits for room, or reports the failure.
      return body;
    }
  }

  /** In one system call. */
  #send(body: Buffer, lastChunk: string, done: (error?: Error | null) => void): void {
    const { socket } = this.#connection;
    const isChunk = this.#isChunked && body.length > 0;
    const before = isChunk ? `${this.#head}${body.length.toString(16)}\r\n` : this.#head;
    const after = isChunk ? `\r\n${lastChunk}` : lastChunk;
    this.#head = '';
    socket.cork();
    if (before) socket.write(before, 'latin1');
    socket.write(body, after ? undefined : done);
    if (after) socket.write(after, 'latin1', done);
    socket.uncork();
  }
}
