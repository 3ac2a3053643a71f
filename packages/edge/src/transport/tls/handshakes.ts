import type { Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { errorCode } from '@colorcdn/runtime';
import type { FairPool, Release } from '../../concurrency/fair-pool.ts';
import { afterGrace } from '../stall-grace.ts';

/** Node documents no other way from a TLS socket to the TCP socket under it. */
const keyOf = (socket: Socket): string =>
  `${socket.remoteAddress} ${socket.remotePort} ${socket.localAddress}`;

/** The connections that are still shaking hands. */
export class Handshakes {
  readonly #pool: FairPool;
  readonly #open = new Map<string, { tcp: Socket; release: Release }>();

  constructor(pool: FairPool) {
    this.#pool = pool;
  }

  /** Closes the connection if there is no place for it, since nothing can be said to the client yet. */
  begin(tcp: Socket, client: string | undefined): boolean {
    const release = this.#pool.take(client);
    if (!release) {
      tcp.destroy();
      return false;
    }
    const key = keyOf(tcp);
    this.#open.set(key, { tcp, release });
    tcp.once('close', () => {
      release();
      if (this.#open.get(key)?.tcp === tcp) this.#open.delete(key);
    });
    return true;
  }

  finish(socket: TLSSocket): void {
    const key = keyOf(socket);
    this.#open.get(key)?.release();
    this.#open.delete(key);
  }

  fail(socket: TLSSocket, error: Error): void {
    const key = keyOf(socket);
    const tcp = errorCode(error) === 'ERR_TLS_HANDSHAKE_TIMEOUT' && this.#open.get(key)?.tcp;
    if (tcp) afterGrace(tcp, () => this.#open.has(key) && socket.destroy());
    else socket.destroy();
  }
}
