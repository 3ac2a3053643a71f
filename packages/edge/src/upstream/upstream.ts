// Sends one request to a peer, or to a service's origins in turn, and counts the traffic.
import type { Readable } from 'node:stream';
import {
  durationMs,
  messageOf,
  type NodePlan,
  type Origin,
  type Service,
  type Traffic,
} from '@colorcdn/core';
import { errorCode, type Logger, mayStepUp, type Trust } from '@colorcdn/runtime';
import type { CacheRequest } from '../http/cache-request.ts';
import { HttpError, OriginError } from '../http/errors.ts';
import type { Fields } from '../http/fields.ts';
import type { PeerRoute } from '../http/peer-route.ts';
import { isOwnShortage, throwIfUnsendable } from './blame.ts';
import { wasNeverSent } from './connector.ts';
import { type FetchPoolSizes, FetchPools } from './fetch-pools.ts';
import type { Identity } from './identity.ts';
import { Origins } from './origins.ts';
import type { Peer } from './peer.ts';
import { ROUTE_FIELD } from './peer-protocol.ts';
import { Peers } from './peers.ts';
import { UpstreamResponse } from './response.ts';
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

/** What is about to be sent to one origin. */
export interface OriginRequest {
  readonly origin: Origin;
  readonly method: string;
  /** With the origin's base path, and the query. */
  path: string;
  headers: Fields;
}

/** These run only at the edge that talks to the origin, for each origin that it tries. */
export interface OriginHooks {
  /** Edits the request in place. */
  onOriginRequest?(outgoing: OriginRequest, request: CacheRequest): void;
  /** Edits the response's fields in place, before the cache judges them. */
  onOriginResponse?(response: UpstreamResponse, request: CacheRequest): void;
}

export interface UpstreamOptions {
  hooksOf(service: Service): OriginHooks;
  self: Identity;
  cluster: { readonly plan: NodePlan | undefined };
  /** Where the bytes that are fetched for a service are counted. */
  trafficOf(service: string): Traffic;
  logger: Logger;
  trust: Trust;
  pools?: FetchPoolSizes | undefined;
}

export class Upstream {
  readonly peers: Peers;
  readonly #pools: FetchPools;
  readonly #origins: Origins;
  readonly self: Identity;
  readonly #cluster: UpstreamOptions['cluster'];
  readonly #hooksOf: UpstreamOptions['hooksOf'];
  readonly #trafficOf: UpstreamOptions['trafficOf'];

  constructor({ self, cluster, hooksOf, trafficOf, logger, trust, pools }: UpstreamOptions) {
    this.#pools = new FetchPools(pools);
    this.peers = new Peers(self, logger, trust);
    this.#origins = new Origins(logger, trust);
    this.self = self;
    this.#cluster = cluster;
    this.#hooksOf = hooksOf;
    this.#trafficOf = trafficOf;
  }

  get plan(): NodePlan | undefined {
    return this.#cluster.plan;
  }

  get requests(): number {
    return this.#pools.used;
  }

  /** Resolves with nothing if the peer can't be reached or refuses. */
  async askPeer(peer: Peer, cost: number, request: CacheRequest, message: Message, route: PeerRoute) {
    const traffic = this.#trafficOf(request.service.id);
    const timeout = (timeoutOf(request) + PEER_MARGIN_MS) * Math.max(2, request.service.origins.length);
    const release = this.#pools.take(request.client, false);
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
      const download = await peer.request({
        ...this.#request(message, request.target, timeout),
        headers: {
          ...this.#withOwnFields(message.headers),
          [ROUTE_FIELD]: JSON.stringify(route),
        },
      });
      peer.hear();
      const response = new UpstreamResponse(download, {
        peer: peer.node.id,
        sentAt,
        hasBody: false,
        onBytes,
        onClose,
      });
      if (response.note) return await verified(response, message).catch(() => undefined);
      response.close();
    } catch (error) {
      onClose();
      throwIfUnsendable(error);
      if (!isOwnShortage(error)) peer.suspect(messageOf(error));
    }
    return undefined;
  }

  /** Goes on to the next origin after a failure or a 5xx, as long as sending the request again is safe. */
  async askOrigins(request: CacheRequest, message: Message, nearest = 0): Promise<UpstreamResponse> {
    const isSafe = (message.method === 'GET' || message.method === 'HEAD') && !message.body;
    const origins = this.#origins.inOrder(request.service, nearest);
    let failure: unknown;
    for (const origin of origins) {
      try {
        const response = await verified(await this.#askOrigin(origin, request, message), message);
        if (response.status < 500 || !isSafe || origin === origins.at(-1)) return response;
        response.close();
        failure = new Error(`it answered ${response.status}`);
      } catch (error) {
        if (error instanceof HttpError) throw error;
        failure = error;
      }
      if (!isOwnShortage(failure)) this.#origins.serverOf(origin).noteFailure(messageOf(failure));
      if (!isSafe && !wasNeverSent(failure)) break;
    }
    throw asOriginError(failure);
  }

  close(): void {
    this.peers.close();
    this.#origins.close();
  }

  async #askOrigin(origin: Origin, request: CacheRequest, message: Message): Promise<UpstreamResponse> {
    const { server, basePath } = this.#origins.serverOf(origin);
    if (basePath && mayStepUp(request.path)) throw new HttpError(400, 'the path may not contain ".."');
    const hooks = this.#hooksOf(request.service);
    const outgoing = {
      origin,
      method: message.method,
      path: basePath + request.target,
      headers: this.#withOwnFields(message.headers),
    };
    hooks.onOriginRequest?.(outgoing, request);
    const traffic = this.#trafficOf(request.service.id);
    const cost = 1 + (this.plan?.costToSite(origin.site) ?? 0);
    const onClose = this.#pools.take(request.client, message.body !== undefined);
    const sentAt = Date.now();
    const upload = message.body && new Upload(message.body);
    const onBytes = (count: number) => {
      traffic.hopBytes += count * cost;
      traffic.originBytes += count;
    };
    try {
      const download = await server.request({
        ...this.#request({ ...message, body: upload?.stream }, outgoing.path, timeoutOf(request)),
        headers: outgoing.headers,
      });
      const isEmpty = [204, 304].includes(download.status) || download.headers['content-length'] === '0';
      const response = new UpstreamResponse(download, {
        sentAt,
        hasBody: message.method !== 'HEAD' && !isEmpty,
        onFailure: (error) => {
          if (upload?.awaitsViewer || download.wasHeldBack || isOwnShortage(error)) return;
          this.#origins.serverOf(origin).noteFailure(messageOf(error));
        },
        onBytes,
        onClose,
      });
      hooks.onOriginResponse?.(response, request);
      return response;
    } catch (error) {
      onClose();
      throwIfUnsendable(error);
      if (upload?.awaitsViewer && message.body?.destroyed) throw new HttpError(400, 'the upload was cut off');
      throw upload?.awaitsViewer ? asOriginError(error) : error;
    }
  }

  #request({ method, body }: Message, path: string, timeout: number) {
    return { method, path, body: body ?? null, headersTimeout: timeout, bodyTimeout: timeout };
  }

  #withOwnFields(headers: Fields): Fields {
    const append = (name: string, value: string) => (headers[name] ? `${headers[name]}, ${value}` : value);
    return {
      ...headers,
      'accept-encoding': 'identity',
      'cdn-loop': append('cdn-loop', this.self.loopMark),
      via: append('via', `1.1 ${this.self.id}`),
    };
  }
}

export function asOriginError(error: unknown): HttpError {
  if (error instanceof HttpError) return error;
  if (isOwnShortage(error))
    return new HttpError(503, `the edge can't open a connection: ${errorCode(error)}`);
  return new OriginError(TIMEOUTS.has(errorCode(error) ?? '') ? 504 : 502, error);
}

export const isBlockingReload = ({ target }: CacheRequest): boolean => /[?&]_HLS_msn=/.test(target);

/** How long an origin may stay silent. */
export function timeoutOf(request: CacheRequest): number {
  return Math.max(
    durationMs(request.service.originTimeout),
    isBlockingReload(request) ? BLOCKING_RELOAD_MS : 0,
  );
}
