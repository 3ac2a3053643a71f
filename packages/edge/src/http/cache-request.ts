import type { IncomingHttpHeaders } from 'node:http';
import { objectHash, pathOf, type Service } from '@colorcdn/core';
import type { PeerRoute } from '../upstream/peer-protocol.ts';

/** What a request is for, apart from the connection that it came on. */
export interface CacheRequest {
  readonly service: Service;
  /** The path and query as sent, less the parameters that are for the CDN. With the service, the cache key. */
  readonly target: string;
  readonly path: string;
  /** From `objectHash`. */
  readonly hash: number;
  readonly headers: IncomingHttpHeaders;
  /** The viewer's `?tag=`. */
  readonly hint: string | undefined;
  /** Present if a peer asks. */
  readonly route: PeerRoute | undefined;
  /** The address whose share of the pools the request uses. Peers and the edge's own work have none. */
  readonly client: string | undefined;
}

export function cacheRequestFor(
  service: Service,
  target: string,
  headers: IncomingHttpHeaders = {},
  hint?: string,
  route?: PeerRoute,
  client?: string,
): CacheRequest {
  return {
    service,
    target,
    path: pathOf(target),
    hash: objectHash(service.id, target),
    headers,
    hint,
    route,
    client,
  };
}

export const keyOf = ({ service, target }: CacheRequest): string => `${service.id} ${target}`;
