import { STATUS_CODES } from 'node:http';
import type { Socket } from 'node:net';
import type { Outlet } from '../request/exchange.ts';

const NOT_IN_A_FIELD = /[^\t\x20-\x7e\x80-\xff]/;
const NOTHING = Buffer.alloc(0);

/** What an outlet needs of its connection. */
export interface Wire {
  readonly socket: Socket;
  /** The socket's, unless it is encrypted. */
  readonly descriptor: number | undefined;
  /** The last lines of every head. */
  readonly ending: string;
  onAnswered(): void;
}

/** An HTTP/1.1 response, written straight to its socket. */
export class SocketOutlet implements Outlet {
  writableFinished = false;
  readonly #wire: Wire;
  #hasBody: boolean;
  #isChunked = false;
  /** Waits to go out with the first bytes of the body. */
  #head = '';
  #onClose: (() => void) | undefined;

  constructor(wire: Wire, method: string) {
    this.#wire = wire;
    this.#hasBody = method !== 'HEAD';
  }

  get takesFiles(): boolean {
    return this.#wire.descriptor !== undefined && this.#hasBody && !this.#isChunked;
  }

  writeHead(status: number, fields: string[]): void {
    let head = `HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}\r\n`;
    let hasLength = false;
    let hasDate = false;
    for (let at = 0; at < fields.length; at += 2) {
      const name = fields[at] as string;
      const value = fields[at + 1] as string;
      if (NOT_IN_A_FIELD.test(value)) throw new Error(`the value of ${name} cannot be sent`);
      hasLength ||= name === 'content-length';
      hasDate ||= name === 'date';
      head += `${name}: ${value}\r\n`;
    }
    this.#hasBody &&= status !== 204 && status !== 304;
    this.#isChunked = this.#hasBody && !hasLength;
    if (!hasDate) head += `date: ${new Date().toUTCString()}\r\n`;
    if (this.#isChunked) head += 'transfer-encoding: chunked\r\n';
    this.#head = head + this.#wire.ending;
  }

  flushHeaders(): void {
    if (this.#head) this.#wire.socket.write(this.#head, 'latin1');
    this.#head = '';
  }

  idleDescriptor(): number | undefined {
    const { socket, descriptor } = this.#wire;
    this.flushHeaders();
    return socket.writable && socket.writableLength === 0 ? descriptor : undefined;
  }

  write(bytes: Buffer, done: (error?: Error | null) => void): void {
    this.#send(bytes, '', done);
  }

  end(bytes: Buffer | undefined, done?: () => void): void {
    this.#send(bytes ?? NOTHING, this.#isChunked ? '0\r\n\r\n' : '', (error) => {
      if (error || this.#wire.socket.destroyed) return;
      this.writableFinished = true;
      done?.();
      this.close();
      this.#wire.onAnswered();
    });
  }

  destroy(): void {
    this.#wire.socket.destroy();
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

  /** In one system call. */
  #send(bytes: Buffer, lastChunk: string, done: (error?: Error | null) => void): void {
    const { socket } = this.#wire;
    const body = this.#hasBody ? bytes : NOTHING;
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
