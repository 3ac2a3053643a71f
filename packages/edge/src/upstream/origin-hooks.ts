import type { Origin } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import type { Message } from './message.ts';
import type { UpstreamResponse } from './response.ts';

/** What is sent to one origin. */
export interface OriginRequest extends Readonly<Message> {
  /** It need not be one of the service's. */
  readonly origin: Origin;
  /** With the origin's base path, and the query. */
  readonly path: string;
  /** When the response's head is due, by `performance.now()`. */
  readonly deadline: number;
}

export type SendToOrigin = (outgoing: OriginRequest) => Promise<UpstreamResponse>;

/** These run only at the edge that talks to the origin, for each origin that it tries. */
export interface OriginHooks {
  /**
   * Gets the origin's response from `next`, with this request or with others. An HttpError that it throws is the
   * viewer's answer, and any other error is the origin's failure.
   */
  askOrigin?(outgoing: OriginRequest, request: CacheRequest, next: SendToOrigin): Promise<UpstreamResponse>;
  /** Whether another origin might do better than this response, which is no failure of its own origin. */
  triesNextOrigin?(response: UpstreamResponse, request: CacheRequest): boolean;
  /** Edits the response in place, before the cache judges it. `sent` is the request that got it, secrets included. */
  onOriginResponse?(
    response: UpstreamResponse,
    request: CacheRequest,
    sent: OriginRequest,
  ): Promise<void> | void;
}
