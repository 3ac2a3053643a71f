// Sends one request to a peer, or to a service's origins in turn, and counts the traffic.
import type { Readable } from 'node:stream';
import { durationMs, messageOf, type Origin } from '@colorcdn/core';
import { errorCode, type Logger, mayStepUp, type Trust } from '@colorcdn/runtime';
import type { Identity } from '../cluster/identity.ts';
import type { Tally } from '../cluster/tally.ts';
import type { ClusterView } from '../cluster/view.ts';
import type { Fields } from '../http/fields.ts';
import { OriginFailure, Refusal } from '../http/refusal.ts';
import type { Ask } from '../request/ask.ts';
import { isOwnShortage, throwIfUnsendable } from './blame.ts';
import { wasNeverSent } from './connector.ts';
import { type FetchPoolSizes, FetchPools } from './fetch-pools.ts';
import { Incoming } from './incoming.ts';
import { Origins } from './origins.ts';
import type { Peer } from './peer.ts';
import { ROUTE_FIELD, type Route } from './peer-protocol.ts';
import { Peers } from './peers.ts';
import { Upload } from './upload.ts';
import { verified } from './verify.ts';

/** A low-latency playlist reload may be held for three target durations. */
const BLOCKING_RELOAD_MS = 30_000;
/** A peer must have time to try each origin, and to say that it failed. */
const PEER_MARGIN_MS = 5000;
const TIMEOUTS = new Set(['UND_ERR_HEADERS_TIMEOUT', 'UND_ERR_BODY_TIMEOUT', 'UND_ERR_CONNECT_TIMEOUT']);

export interface Message {
  method: string;
  headers: Fields;
  body?: Readable | undefined;
}

export class Upstream {
  readonly peers: Peers;
  readonly #pools: FetchPools;
  readonly #origins: Origins;
  readonly #self: Identity;
  readonly #view: ClusterView;
  readonly #tally: Tally;

  constructor(
    self: Identity,
    view: ClusterView,
    tally: Tally,
    logger: Logger,
    trust: Trust,
    sizes?: FetchPoolSizes,
  ) {
    this.#pools = new FetchPools(sizes);
    this.peers = new Peers(self, logger, trust);
    this.#origins = new Origins(logger, trust);
    this.#self = self;
    this.#view = view;
    this.#tally = tally;
  }

  get requests(): number {
    return this.#pools.used;
  }

  /** Resolves with nothing if the peer can't be reached or refuses. */
  async askPeer(peer: Peer, cost: number, ask: Ask, message: Message, route: Route) {
    const traffic = this.#tally.trafficOf(ask.service.id);
    const timeout = (timeoutOf(ask) + PEER_MARGIN_MS) * Math.max(2, ask.service.origins.length);
    const release = this.#pools.take(ask.client, false);
    const sentAt = Date.now();
    const onClose = () => {
      release();
      peer.end();
    };
    const onBytes = (count: number) => {
      traffic.hopBytes += count * cost;
      peer.hear();
    };
    peer.begin();
    try {
      const response = await peer.request({
        ...this.#request(message, ask.target, timeout),
        headers: {
          ...this.#sign(message.headers),
          [ROUTE_FIELD]: JSON.stringify(route),
        },
      });
      peer.hear();
      const incoming = new Incoming(response, {
        peer: peer.node.id,
        sentAt,
        hasBody: false,
        onBytes,
        onClose,
      });
      if (incoming.note) return await verified(incoming, message).catch(() => undefined);
      incoming.close();
    } catch (error) {
      onClose();
      throwIfUnsendable(error);
      if (!isOwnShortage(error)) peer.suspect(messageOf(error));
    }
    return undefined;
  }

  /** Goes on to the next origin after a failure or a 5xx, as long as sending the request again is safe. */
  async askOrigins(ask: Ask, message: Message, nearest = 0): Promise<Incoming> {
    const isSafe = (message.method === 'GET' || message.method === 'HEAD') && !message.body;
    const origins = this.#origins.inOrder(ask.service, nearest);
    let failure: unknown;
    for (const origin of origins) {
      try {
        const incoming = await verified(await this.#askOrigin(origin, ask, message), message);
        if (incoming.status < 500 || !isSafe || origin === origins.at(-1)) return incoming;
        incoming.close();
        failure = new Error(`it answered ${incoming.status}`);
      } catch (error) {
        if (error instanceof Refusal) throw error;
        failure = error;
      }
      if (!isOwnShortage(failure)) this.#origins.serverOf(origin).noteFailure(messageOf(failure));
      if (!isSafe && !wasNeverSent(failure)) break;
    }
    throw asOriginFailure(failure);
  }

  close(): void {
    this.peers.close();
    this.#origins.close();
  }

  async #askOrigin(origin: Origin, ask: Ask, message: Message): Promise<Incoming> {
    const { server, basePath } = this.#origins.serverOf(origin);
    if (basePath && mayStepUp(ask.path)) throw new Refusal(400, 'the path may not contain ".."');
    const traffic = this.#tally.trafficOf(ask.service.id);
    const cost = 1 + (this.#view.plan?.costToSite(origin.site) ?? 0);
    const onClose = this.#pools.take(ask.client, message.body !== undefined);
    const sentAt = Date.now();
    const upload = message.body && new Upload(message.body);
    const onBytes = (count: number) => {
      traffic.hopBytes += count * cost;
      traffic.originBytes += count;
    };
    try {
      const request = this.#request(
        { ...message, body: upload?.stream },
        basePath + ask.target,
        timeoutOf(ask),
      );
      const response = await server.request({ ...request, headers: this.#sign(message.headers) });
      const isEmpty = [204, 304].includes(response.status) || response.headers['content-length'] === '0';
      return new Incoming(response, {
        sentAt,
        hasBody: message.method !== 'HEAD' && !isEmpty,
        onFailure: (error) => {
          if (upload?.awaitsViewer || response.wasHeldBack || isOwnShortage(error)) return;
          this.#origins.serverOf(origin).noteFailure(messageOf(error));
        },
        onBytes,
        onClose,
      });
    } catch (error) {
      onClose();
      throwIfUnsendable(error);
      if (upload?.awaitsViewer && message.body?.destroyed) throw new Refusal(400, 'the upload was cut off');
      throw upload?.awaitsViewer ? asOriginFailure(error) : error;
    }
  }

  #request({ method, body }: Message, path: string, timeout: number) {
    return { method, path, body: body ?? null, headersTimeout: timeout, bodyTimeout: timeout };
  }

  #sign(headers: Fields): Fields {
    const append = (name: string, value: string) => (headers[name] ? `${headers[name]}, ${value}` : value);
    return {
      ...headers,
      'accept-encoding': 'identity',
      'cdn-loop': append('cdn-loop', this.#self.loopMark),
      via: append('via', `1.1 ${this.#self.id}`),
    };
  }
}

export function asOriginFailure(error: unknown): Refusal {
  if (error instanceof Refusal) return error;
  if (isOwnShortage(error)) return new Refusal(503, `the edge can't open a connection: ${errorCode(error)}`);
  return new OriginFailure(TIMEOUTS.has(errorCode(error) ?? '') ? 504 : 502, error);
}

export const isBlockingReload = ({ target }: Ask): boolean => /[?&]_HLS_msn=/.test(target);

/** How long an origin may stay silent. */
export function timeoutOf(ask: Ask): number {
  return Math.max(durationMs(ask.service.originTimeout), isBlockingReload(ask) ? BLOCKING_RELOAD_MS : 0);
}
