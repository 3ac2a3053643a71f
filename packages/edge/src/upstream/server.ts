import { bareHost } from '@colorcdn/core';
import type { Trust } from '@colorcdn/runtime';
import type { ResponseFields } from '../http/response-head.ts';
import { isDrop } from './blame.ts';
import { Connection, type Endpoint } from './connection.ts';
import { Download, type Exchange } from './download.ts';
import { type Outgoing, serialize } from './outgoing.ts';

/** Only a new connection asks DNS, so an older one gets no further request. */
const MAX_CONNECTION_AGE_MS = 60_000;
/** For a server that doesn't say how long it keeps an idle connection. Many keep it for 5 s. */
const USUAL_IDLE_MS = 4000;
const IDLE_MARGIN_MS = 1000;
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS']);

/** The connections to one origin or peer. Their number is not limited: a queue could make two edges wait for each other. */
export class UpstreamServer {
  readonly #host: string;
  readonly #endpoint: Endpoint;
  readonly #maxHeadBytes: number;
  readonly #connections = new Set<Connection>();
  /** The latest last. */
  readonly #idle: { connection: Connection; timer: NodeJS.Timeout }[] = [];

  constructor(url: string, maxHeadBytes: number, trust: Trust) {
    const { host, hostname, port, protocol } = new URL(url);
    const tls = protocol === 'https:' ? { trust } : undefined;
    this.#host = host;
    this.#endpoint = { host: hostname.replace(/^\[|]$/g, ''), port: Number(port || (tls ? 443 : 80)), tls };
    this.#maxHeadBytes = maxHeadBytes;
  }

  /** A server may close a kept-alive connection at any time, so a safe request gets a second, new one. */
  async request(request: Outgoing): Promise<Download> {
    const exchange = this.#exchangeFor(request, true);
    exchange.onReusable = (headers) => this.#keep(exchange.connection, idleLimitIn(headers));
    try {
      return await Download.start(exchange);
    } catch (error) {
      if (!isDrop(error) || !IDEMPOTENT.has(request.method) || request.body) throw error;
      return this.afresh(request);
    }
  }

  /** Sends one request on a connection of its own. */
  async afresh(request: Outgoing): Promise<Download> {
    return Download.start(this.#exchangeFor(request, false));
  }

  /** Fails every request in progress. */
  cutOff(): void {
    for (const { socket } of this.#connections) socket.destroy(new Error('the edge has given up on it'));
  }

  #exchangeFor(request: Outgoing, mayReuse: boolean): Exchange {
    const text = serialize(request, this.#host);
    const host = this.#endpoint.tls && request.headers?.host;
    const name = host ? bareHost(host) : this.#endpoint.host;
    const connection = (mayReuse && this.#takeIdle(name)) || this.#open(name);
    return { connection, request, text, maxHeadBytes: this.#maxHeadBytes };
  }

  #open(name: string): Connection {
    const connection = new Connection(this.#endpoint, name);
    this.#connections.add(connection);
    connection.socket.once('close', () => this.#connections.delete(connection));
    return connection;
  }

  #takeIdle(name: string): Connection | undefined {
    for (let idle = this.#idle.pop(); idle; idle = this.#idle.pop()) {
      const { connection, timer } = idle;

      clearTimeout(timer);
      if (lifeLeft(connection) > 0 && connection.name === name && connection.socket.ref().writable)
        return connection;
      connection.socket.destroy();
    }
    return undefined;
  }

  /** Whatever arrives between requests ends the connection. It is offered a turn later, so that such bytes show first. */
  #keep(connection: Connection, limitMs: number): void {
    const drop = () => {
      const at = this.#idle.indexOf(idle);
      if (at >= 0) this.#idle.splice(at, 1);
      clearTimeout(idle.timer);
      connection.socket.destroy();
    };
    const idle = {
      connection,
      timer: setTimeout(drop, Math.max(0, Math.min(limitMs, lifeLeft(connection)))).unref(),
    };
    connection.receiver = { onOpen() {}, onBytes: drop, onEnd: drop };
    connection.socket.unref();
    setImmediate(() => connection.socket.destroyed || this.#idle.push(idle));
  }
}

const lifeLeft = ({ openedAt }: Connection): number => openedAt + MAX_CONNECTION_AGE_MS - performance.now();

function idleLimitIn({ 'keep-alive': hint }: ResponseFields): number {
  const seconds = hint && /timeout=(\d+)/.exec(hint.toString())?.[1];
  return seconds ? Number(seconds) * 1000 - IDLE_MARGIN_MS : USUAL_IDLE_MS;
}
