// The limits that apply before a request is admitted, whatever the protocol.
import type { Socket } from 'node:net';
import { TLSSocket } from 'node:tls';
import { type AddressTest, compileAddressList } from '@colorcdn/core';
import type { ProxyOptions } from '@colorcdn/runtime';
import { clientOf, FairPool, type Release } from '../concurrency/fair-pool.ts';
import { HttpError } from '../http/errors.ts';
import { RESERVED_BYTES, type Reservations } from '../store/reservations.ts';
import type { FetchPoolSizes } from '../upstream/fetch-pools.ts';
import type { DescriptorShares } from './descriptors.ts';
import type { LoadSample } from './load.ts';

export const MAX_HEADER_BYTES = 16 * 1024;
/** On one connection: pipelined requests, or HTTP/2 streams. */
export const MAX_OPEN_REQUESTS = 128;
/** Closing at once, with the request unread, would reset the connection and lose the answer. */
export const LINGER_MS = 1000;
export const DEFAULT_MAX_CONNECTIONS = 20_000;
/** However small --max-connections is, one household's browsers and players may need this many. */
const MIN_CONNECTION_SHARE = 64;
/** A reset frees an HTTP/2 stream's place at once, so without this a client could start any amount of work. */
const MAX_RESETS = 500;
const MAX_REFUSALS = 1024;
const MIN_POOL_SIZE = 1024;
const DEFAULT_TIMEOUTS = {
  headersMs: 10_000,
  uploadMs: 300_000,
  /**
   * For a connection or stream on which nothing moves, within a request or between two. It spares a client that
   * waits for the edge, since the limits on origins and peers end that wait.
   */
  idleMs: 75_000,
};

export const NO_ROOM = new HttpError('too-many-connections', 'the edge has too many connections');
export const TOO_MANY_REQUESTS = new HttpError('overloaded', 'there are too many open requests');

export interface LimitOptions extends ProxyOptions {
  maxConnections?: number | undefined;
  maxResets?: number | undefined;
  timeouts?: Partial<typeof DEFAULT_TIMEOUTS> | undefined;
  pools?: (FetchPoolSizes & { handshakes?: number; requests?: number }) | undefined;
}

/** Shared by all the listeners of an edge. */
export class Limits {
  readonly timeouts: typeof DEFAULT_TIMEOUTS;
  readonly maxResets: number;
  readonly handshakes: FairPool;
  /** HTTP/2 streams and pipelined requests. Any other request has a connection to itself. */
  readonly requests: FairPool;
  /** Absent if there are none. */
  readonly isTrustedProxy: AddressTest | undefined;
  refusedConnections = 0;
  readonly #connections: FairPool;
  readonly #refusals: FairPool;
  readonly #reservations: Reservations;
  readonly #maxSockets: number;
  /** Each with its place among the connections. */
  readonly #sockets = new Map<Socket, Release | undefined>();
  /** Sent, and not on the counter of any open socket. */
  #otherBytes = 0;

  constructor(
    { maxResets = MAX_RESETS, timeouts, pools, trustedProxies }: LimitOptions,
    { connections: maxConnections, sockets }: DescriptorShares,
    reservations: Reservations,
  ) {
    this.#reservations = reservations;
    this.#maxSockets = sockets;
    this.#refusals = new FairPool(Math.min(MAX_REFUSALS, sockets - maxConnections));
    this.timeouts = { ...DEFAULT_TIMEOUTS, ...timeouts };
    this.maxResets = maxResets;
    this.isTrustedProxy = trustedProxies && compileAddressList(trustedProxies);
    this.handshakes = new FairPool(
      pools?.handshakes ?? Math.min(sockets, Math.max(MIN_POOL_SIZE, Math.ceil(maxConnections / 2))),
      0,
      (held) =>
        this.#hasDescriptor
          ? reservations.tryTake('handshake', RESERVED_BYTES.tlsConnection, held)
          : undefined,
    );
    this.requests = new FairPool(pools?.requests ?? Math.max(MIN_POOL_SIZE, 4 * maxConnections), 0, (held) =>
      reservations.tryTake('connection', RESERVED_BYTES.request, held),
    );
    this.#connections = new FairPool(maxConnections, MIN_CONNECTION_SHARE);
  }

  get connections(): number {
    return this.#sockets.size;
  }

  get #hasDescriptor(): boolean {
    return this.connections + this.handshakes.used + this.#refusals.used < this.#maxSockets;
  }

  /** Whose share of the pools a connection uses. A trusted proxy speaks for many viewers, and so has none. */
  clientAt({ remoteAddress }: Socket): string | undefined {
    return remoteAddress && this.isTrustedProxy?.(remoteAddress) ? undefined : clientOf(remoteAddress);
  }

  /** Counts the connection until it closes, if there is room for it. If there is none even to refuse it, closes it. */
  accept(socket: Socket): boolean {
    const client = this.clientAt(socket);
    const bytes = bytesFor(socket);
    const refund = this.#reservations.tryTake('connection', bytes, this.#connections.heldBy(client));
    const release = refund && this.#hasDescriptor && this.#connections.take(client);
    if (!release) {
      refund?.();
      this.refusedConnections++;
      const releaseRefusal =
        this.#hasDescriptor && this.#refusals.take(client, () => this.#reservations.take(bytes));
      if (releaseRefusal) socket.once('close', releaseRefusal);
      else socket.destroy();
      return false;
    }
    this.#sockets.set(socket, release);
    socket.once('close', () => {
      refund();
      this.#sockets.get(socket)?.();
      this.#sockets.delete(socket);
      this.noteSent(socket.bytesWritten);
    });
    return true;
  }

  /** A peer speaks for many viewers, so its connections count toward no client's share. */
  notePeer(socket: Socket): void {
    const release = this.#sockets.get(socket);
    if (!release) return;
    release();
    this.#sockets.set(socket, this.#connections.take(undefined));
  }

  noteSent(bytes: number): void {
    this.#otherBytes += bytes;
  }

  /** Reads the sockets' own counters, which costs a request nothing and includes transfers under way. */
  sample(): LoadSample {
    let sentBytes = this.#otherBytes;
    for (const socket of this.#sockets.keys()) sentBytes += socket.bytesWritten;
    const connectionShare = Math.max(this.connections / this.#connections.size, this.#reservations.share);
    return { at: performance.now(), sentBytes, connectionShare };
  }
}

function bytesFor(socket: Socket): number {
  if (!(socket instanceof TLSSocket)) return RESERVED_BYTES.connection;
  return socket.alpnProtocol === 'h2' ? RESERVED_BYTES.http2Connection : RESERVED_BYTES.tlsConnection;
}
