// Sends one request to a service's origins in turn, and counts the traffic.
import {
  basePathOf,
  messageOf,
  type NodePlan,
  type Origin,
  originsFor,
  type Service,
  type Traffic,
} from '@colorcdn/core';
import { type Logger, mayStepUp, type Trust } from '@colorcdn/runtime';
import { LRUCache } from 'lru-cache';
import type { CacheRequest } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import { asOriginError, isOwnShortage, wasNeverSent } from './blame.ts';

import { CorsDecisions } from './cors-decisions.ts';
import type { FetchPools } from './fetch-pools.ts';
import type { Identity } from './identity.ts';
import { isRead, type Message, withOwnFields } from './message.ts';
import type { OriginHooks, OriginRequest, SendToOrigin } from './origin-hooks.ts';
import { type OriginAttempt, OriginOutcomes } from './origin-outcomes.ts';
import { OriginServer } from './origin-server.ts';
import { UpstreamResponse } from './response.ts';
import { timeoutOf } from './timeouts.ts';
import { Upload } from './upload.ts';
import { verified } from './verify.ts';

/** Hooks may name servers that the config doesn't. One that drops out still finishes its transfers. */
const MAX_SERVERS = 4096;

export interface OriginsOptions {
  hooksOf(service: Service): OriginHooks;
  self: Identity;
  cluster: { readonly plan: NodePlan | undefined };
  /** Where the bytes that are fetched for a service are counted. */
  trafficOf(service: string): Traffic;
  logger: Logger;
  trust: Trust;
}

export class Origins {
  readonly corsDecisions = new CorsDecisions();
  readonly outcomes = new OriginOutcomes();
  readonly #options: OriginsOptions;
  readonly #pools: FetchPools;
  readonly #servers = new LRUCache<string, OriginServer>({
    max: MAX_SERVERS,
  });

  constructor(options: OriginsOptions, pools: FetchPools) {
    this.#options = options;
    this.#pools = pools;
  }

  /**
   * Goes on to the next origin after a failure or a 5xx, as long as sending the request again is safe.
   * `nearest` is an index into `originsFor`.
   */
  async ask(request: CacheRequest, message: Message, nearest = 0): Promise<UpstreamResponse> {
    const hooks = this.#options.hooksOf(request.service);
    const origins = this.#inOrder(originsFor(request.service, request.settings), nearest);
    let failure: unknown;
    for (const origin of origins) {
      const attempt = this.outcomes.begin(request.service.id, origin.url);
      try {
        const response = await this.#askOne(origin, request, message, hooks, attempt);
        attempt.answered(response.status);
        const hasFailed = response.status >= 500;
        const mayGoOn = isRead(message) && origin !== origins.at(-1);
        if (!mayGoOn || !(hasFailed || hooks.triesNextOrigin?.(response, request))) return response;
        response.close();
        if (hasFailed) this.#serverOf(origin).noteFailure(`it answered ${response.status}`);
      } catch (error) {
        attempt.failed(error);
        if (error instanceof HttpError) throw error;
        failure = error;
        if (!isOwnShortage(error)) this.#serverOf(origin).noteFailure(messageOf(error));
        if (!isRead(message) && !wasNeverSent(error)) break;
      }
    }
    throw asOriginError(failure);
  }

  close(): void {
    for (const server of this.#servers.values()) server.cutOff();
  }

  /** The nearest, then as listed, then those that failed, the latest last. */
  #inOrder(origins: readonly Origin[], nearest: number): Origin[] {
    const place = (origin: Origin) =>
      this.#serverOf(origin).disfavor || (origin === origins[nearest] ? -1 : 0);
    return origins.toSorted((a, b) => place(a) - place(b));
  }

  async #askOne(
    origin: Origin,
    request: CacheRequest,
    message: Message,
    hooks: OriginHooks,
    attempt: OriginAttempt,
  ) {
    const basePath = basePathOf(origin);
    if (basePath && mayStepUp(request.path))
      throw new HttpError('unclear-path', 'the path may not contain ".."');
    let sent: OriginRequest = {
      method: message.method,
      body: message.body,
      origin,
      path: basePath + request.target,
      headers: withOwnFields(message.headers, this.#options.self, request.id),
      deadline: performance.now() + timeoutOf(request),
    };
    const send: SendToOrigin = (outgoing) => {
      sent = outgoing;
      return this.#send(outgoing, request, attempt);
    };
    const response = await verified(await (hooks.askOrigin?.(sent, request, send) ?? send(sent)), message);
    try {
      if (response.decoded) await response.reserveDecoder();
      await hooks.onOriginResponse?.(response, request, sent);
      this.corsDecisions.note(request, response);
      return response;
    } catch (error) {
      response.close();
      throw error;
    }
  }

  async #send(
    { origin, method, path, headers, body, deadline }: OriginRequest,
    request: CacheRequest,
    attempt: OriginAttempt,
  ) {
    const server = this.#serverOf(origin);
    const traffic = this.#options.trafficOf(request.service.id);
    const cost = 1 + (this.#options.cluster.plan?.costToSite(origin.site) ?? 0);
    const onClose = this.#pools.take(request.client, origin.url, body !== undefined);
    const sentAt = Date.now();
    const upload = body && new Upload(body);
    try {
      const download = await server.request({
        method,
        path,
        headers,
        body: upload,
        headersTimeout: Math.max(1, Math.ceil(deadline - performance.now())),
        bodyTimeout: timeoutOf(request),
      });
      const isEmpty = [204, 304].includes(download.status) || download.headers['content-length'] === '0';
      return new UpstreamResponse(download, {
        sentAt,
        hasBody: method !== 'HEAD' && !isEmpty,
        reservations: this.#pools.reservations,
        onFailure: (error) => {
          if (upload?.awaitsViewer || download.wasHeldBack || isOwnShortage(error)) return;
          server.noteFailure(messageOf(error));
          attempt.brokeOff();
        },
        onBytes: (count) => {
          traffic.hopBytes += count * cost;
          traffic.originBytes += count;
        },
        onClose,
      });
    } catch (error) {
      onClose();

      if (upload?.awaitsViewer && body?.destroyed)
        throw new HttpError('upload-cut-off', 'the upload was cut off');
      throw upload?.awaitsViewer ? asOriginError(error) : error;
    }
  }

  /** Two hosts at one address have their own TLS connections, and fail apart. */
  #serverOf({ url, host = '' }: Origin): OriginServer {
    const name = `${url} ${host}`;
    const known = this.#servers.get(name);
    if (known) return known;
    const server = new OriginServer(url, this.#options.logger, this.#options.trust);
    this.#servers.set(name, server);
    return server;
  }
}
