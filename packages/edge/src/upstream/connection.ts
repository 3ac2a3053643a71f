// One connection to an origin or a peer. It has no buffer of its own: the first bytes of each arrival land in a small
// one that all share, and whoever wants the rest reads it from the kernel, straight into the memory where it will stay.
import { readSync } from 'node:fs';
import { connect, isIP, type Socket } from 'node:net';
import { type ConnectionOptions, connect as connectSecurely } from 'node:tls';
import { BY_NAME, descriptorOf, errorCode, type Trust } from '@colorcdn/runtime';

import { ConnectionDropped, UpstreamTimeout } from './blame.ts';

const CONNECT_TIMEOUT_MS = 3000;
const TCP_KEEP_ALIVE_MS = 60_000;
/** The most that is read from the kernel for one arrival, so that other connections get their turn. */
const TURN_BYTES = 2 ** 20;

const shared = Buffer.allocUnsafeSlow(16 * 1024);

export interface Endpoint {
  host: string;
  port: number;
  /** `session` is the latest that the server has offered to resume. */
  tls: { trust: Trust; session?: Buffer | undefined } | undefined;
}

export interface Receiver {
  onOpen(): void;
  /** The bytes are only lent. */
  onBytes(bytes: Buffer): void;
  /** Without an error, the server has closed the connection in good order. */
  onEnd(error?: Error): void;
}

export class Connection {
  readonly socket: Socket;
  /** The name that TLS asks for and checks. */
  readonly name: string;
  readonly openedAt = performance.now();
  isOpen = false;
  receiver: Receiver | undefined;
  #descriptor: number | undefined;
  #mayRead = 0;

  constructor({ host, port, tls }: Endpoint, name: string) {
    const onread = { buffer: shared, callback: (length: number) => this.#onRead(length) };
    const options = { ...BY_NAME, host, port, onread };
    const socket = tls ? secureSocket(options, tls, name) : connect(options);
    const giveUp = () => socket.destroy(new UpstreamTimeout(`no connection in ${CONNECT_TIMEOUT_MS} ms`));
    const timer = setTimeout(giveUp, CONNECT_TIMEOUT_MS).unref();
    this.socket = socket.setNoDelay(true).setKeepAlive(true, TCP_KEEP_ALIVE_MS);
    this.name = name;
    socket.once(tls ? 'secureConnect' : 'connect', () => {
      clearTimeout(timer);
      this.isOpen = true;
      this.#descriptor = descriptorOf(socket);
      this.receiver?.onOpen();
    });
    socket.on('error', (error) => this.receiver?.onEnd(error));
    socket.on('end', () => this.#onEnd());
    socket.on('close', () => this.receiver?.onEnd(new ConnectionDropped()));
  }

  /** Whether the kernel is likely to hold further bytes. */
  get hasMore(): boolean {
    return this.#mayRead > 0 && this.#descriptor !== undefined && !this.socket.destroyed;
  }

  /** Takes what the kernel holds now, up to `limit`. Returns its length. */
  readInto(room: Buffer, limit: number): number {
    const wanted = Math.min(room.length, limit);
    if (wanted === 0 || !this.hasMore) return 0;
    try {
      const length = readSync(this.#descriptor as number, room, 0, wanted, null);
      this.#mayRead = length < wanted ? 0 : this.#mayRead - length;
      return length;
    } catch (error) {
      this.#mayRead = 0;
      // The kernel tells of a reset only once.
      if (errorCode(error) !== 'EAGAIN') this.socket.destroy(error as Error);
      return 0;
    }
  }

  #onRead(length: number): boolean {
    this.#mayRead = length === shared.length ? TURN_BYTES : 0;
    this.receiver?.onBytes(shared.subarray(0, length));
    return true;
  }

  /** Node reports a reset that follows data as an orderly end, and a cut body without a length would pass for whole. */
  #onEnd(): void {
    this.#mayRead = 1;
    this.readInto(shared, 1);
    if (!this.socket.errored) this.receiver?.onEnd();
  }
}

function secureSocket(options: ConnectionOptions, tls: NonNullable<Endpoint['tls']>, name: string): Socket {
  const socket = connectSecurely({
    ...options,
    ALPNProtocols: ['http/1.1'],
    ...(!isIP(name) && { servername: name }),
    ...(tls.trust && { secureContext: tls.trust }),
    ...(tls.session && { session: tls.session }),
  });
  return socket.on('session', (session) => (tls.session = session));
}
