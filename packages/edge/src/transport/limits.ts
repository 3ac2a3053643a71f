// The limits that apply before a request is admitted, whatever the protocol.
import type { Socket } from 'node:net';
import type { LoadSample } from './load.ts';

export const MAX_HEADER_BYTES = 16 * 1024;
/** On one connection: pipelined requests, or HTTP/2 streams. */
export const MAX_OPEN_REQUESTS = 128;
/** Closing at once, with the request unread, would reset the connection and lose the answer. */
export const LINGER_MS = 1000;
export const DEFAULT_MAX_CONNECTIONS = 20_000;
/** For connections that are shaking hands or being refused. */
const SPARE_SOCKETS = 1024;
const DEFAULT_TIMEOUTS = {
  headersMs: 10_000,
  uploadMs: 300_000,
  /** For a connection or stream on which nothing moves, within a request or between two. */
  idleMs: 75_000,
};

export interface LimitOptions {
  maxConnections?: number | undefined;
  timeouts?: Partial<typeof DEFAULT_TIMEOUTS> | undefined;
}

/** Shared by all the listeners of an edge. */
export class Limits {
  readonly timeouts: typeof DEFAULT_TIMEOUTS;
  /** Past this, a listener closes new connections without a word. */
  readonly maxSockets: number;
  refusedConnections = 0;
  readonly #maxConnections: number;
  readonly #sockets = new Set<Socket>();
  /** Sent, and not on the counter of any open socket. */
  #otherBytes = 0;

  constructor({ maxConnections = DEFAULT_MAX_CONNECTIONS, timeouts }: LimitOptions) {
    this.timeouts = { ...DEFAULT_TIMEOUTS, ...timeouts };
    this.maxSockets = maxConnections + SPARE_SOCKETS;
    this.#maxConnections = maxConnections;
  }

  get connections(): number {
    return this.#sockets.size;
  }

  /** Counts the connection until it closes, if there is room for it. */
  accept(socket: Socket): boolean {
    if (this.connections >= this.#maxConnections) {
      this.refusedConnections++;
      return false;
    }
    this.#sockets.add(socket);
    socket.once('close', () => {
      this.#sockets.delete(socket);
      this.noteSent(socket.bytesWritten);
    });
    return true;
  }

  noteSent(bytes: number): void {
    this.#otherBytes += bytes;
  }

  /** Reads the sockets' own counters, which costs a request nothing and includes transfers under way. */
  sample(): LoadSample {
    let sentBytes = this.#otherBytes;
    for (const socket of this.#sockets) sentBytes += socket.bytesWritten;
    return { at: performance.now(), sentBytes, connectionShare: this.connections / this.#maxConnections };
  }
}
