import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { descriptorOf, withEscapedTarget } from '@colorcdn/runtime';
import type { ClientRequest, ClientResponse } from '../request/client.ts';
import type { Limits } from './limits.ts';
import { readDirectly } from './read-directly.ts';
import { SimpleRequestReader } from './simple-request.ts';
import { type Connection, SocketResponse } from './socket-response.ts';
import { closeIfIdle } from './stall-grace.ts';
import { watchUnsentBytes } from './unsent-bytes.ts';

export interface Handlers {
  /** Once the fast lane is closed, no request counts as simple. */
  isOpen: boolean;
  onRequest(request: ClientRequest, response: ClientResponse, socket: Socket): void;
  /** Takes the socket over for good, with the request that is not simple still unread. */
  onOtherRequest(socket: Socket): void;
}

/** An HTTP/1.1 connection, for as long as it carries simple requests one at a time. */
export class SimpleConnection implements Connection {
  readonly socket: Socket;
  readonly descriptor: number | undefined;
  readonly ending: string;
  unsentBytes = 0;
  readonly #reader: SimpleRequestReader;
  readonly #limits: Limits;
  readonly #handlers: Handlers;
  #response: SocketResponse | undefined;
  #hasAsked = false;
  #isHandedOver = false;

  constructor(socket: Socket, limits: Limits, handlers: Handlers) {
    const { headersMs, idleMs } = limits.timeouts;
    this.socket = socket;
    this.descriptor = descriptorOf(socket);
    this.ending = `connection: keep-alive\r\nkeep-alive: timeout=${Math.floor(idleMs / 1000)}\r\n\r\n`;
    this.#reader = new SimpleRequestReader(socket.remoteAddress, socket instanceof TLSSocket);
    this.#limits = limits;
    this.#handlers = handlers;
    socket.setTimeout(headersMs).on('error', () => {});
    socket.on('data', this.#onData).on('end', this.#onEnd).on('timeout', this.#onTimeout);
    if (this.descriptor !== undefined) {
      readDirectly(socket, this.#onLentBytes);
      watchUnsentBytes(socket, (bytes) => (this.unsentBytes = bytes));
    }
    socket.once('close', () => this.#response?.close());
  }

  /** A new connection is not idle: its first request is on the way. */
  get isIdle(): boolean {
    return this.#hasAsked && !this.#response;
  }

  onSentDirectly(bytes: number): void {
    this.#limits.noteSent(bytes);
  }

  putOffTimeout(): void {
    this.socket.setTimeout(this.#limits.timeouts.idleMs);
  }

  onAnswered(): void {
    this.#response = undefined;
    if (this.socket.isPaused()) this.socket.resume();
  }

  /** Bytes that can't be served at once take the stream's way, behind any that wait there. */
  readonly #onLentBytes = (bytes: Buffer): boolean => {
    const { socket } = this;
    const isServed = !this.#isHandedOver && socket.readableLength === 0 && this.#serve(bytes);
    return isServed || socket.push(Buffer.from(bytes));
  };

  readonly #onData = (bytes: Buffer): void => {
    if (this.#serve(bytes)) return;
    const escaped = !this.#response && withEscapedTarget(bytes);
    if (escaped) return void this.#onData(escaped);
    this.socket.pause().unshift(bytes);
    // A request that comes before the last one is answered waits its turn, and is read again.
    if (!this.#response) this.#handOver();
  };

  /** A client that closes its half has left, as for Node's server. */
  readonly #onEnd = (): void => void this.socket.end();

  readonly #onTimeout = (): void => {
    const awaitsEdge = this.#response !== undefined && this.socket.writableLength === 0;
    if (awaitsEdge) this.putOffTimeout();
    else closeIfIdle(this.socket);
  };

  /** False unless `bytes` are a simple request whose turn it is. */
  #serve(bytes: Buffer): boolean {
    const request = this.#response || !this.#handlers.isOpen ? undefined : this.#reader.read(bytes);
    if (!request) return false;
    if (!this.#hasAsked) this.putOffTimeout();
    this.#hasAsked = true;
    this.#response = new SocketResponse(this, request.method);
    this.#handlers.onRequest(request, this.#response, this.socket);
    return true;
  }

  #handOver(): void {
    this.#isHandedOver = true;
    this.socket.off('data', this.#onData).off('end', this.#onEnd).off('timeout', this.#onTimeout);
    this.#handlers.onOtherRequest(this.socket);
    this.socket.resume();
  }
}
