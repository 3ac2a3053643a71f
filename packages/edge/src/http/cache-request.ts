import type { IncomingHttpHeaders } from 'node:http';
import {
  type CacheKey,
  contentId,
  contentName,
  type FilePosition,
  filePosition,
  type Piece,
  pathOf,
  pieceId,
  type Service,
  slicePosition,
  unsignedTarget,
} from '@colorcdn/core';
import { newRequestId } from '@colorcdn/runtime';
import type { PeerRoute } from './peer-route.ts';
import { keyFor } from './recent-keys.ts';

/** What a request is for, apart from the connection that it came on. */
export interface CacheRequest extends CacheKey {
  /** Peers and origins get it as X-Request-Id. */
  readonly id: string;
  readonly service: Service;
  /** The path and query that peers and origins are asked for: as sent, less the parameters that are for the CDN. */
  readonly target: string;
  readonly path: string;
  readonly headers: IncomingHttpHeaders;
  /** As the viewer named it, with its port. Absent if nobody has named one. */
  readonly host: string | undefined;
  /** The viewer's `?tag=`. */
  readonly hint: string | undefined;
  /** Present if a peer asks. */
  readonly route: PeerRoute | undefined;
  /** The address whose share of the pools the request uses. Peers and the edge's own work have none. */
  readonly client: string | undefined;
}

/** What a request brings besides its URL. */
export type RequestDetails = Partial<
  Pick<CacheRequest, 'id' | 'headers' | 'host' | 'hint' | 'route' | 'client'>
>;

export function cacheRequestFor(
  service: Service,
  asked: string,
  { id = newRequestId(), headers = {}, host, hint, route, client }: RequestDetails = {},
): CacheRequest {
  const target = unsignedTarget(service, asked);
  const { key, hash, partition, settings } = keyFor(service, target, host);
  return {
    id,
    service,
    target,
    path: pathOf(target),
    key,
    hash,
    partition,
    settings,
    headers,
    host,
    hint,
    route,
    client,
  };
}

/** A spread would give the copy a shape of its own, which slows every step that reads requests. */
export function withHeaders(request: CacheRequest, headers: IncomingHttpHeaders): CacheRequest {
  const { id, service, target, path, key, hash, partition, settings, host, hint, route, client } = request;
  return { id, service, target, path, key, hash, partition, settings, headers, host, hint, route, client };
}

/** The cache key with its service, for maps that all services share. */
export const fullKeyOf = ({ service, key }: CacheRequest): string => `${service.id} ${key}`;

export const contentOf = ({ service, path }: CacheRequest): number => contentId(contentName(service, path));

export const positionOf = ({ service, path }: CacheRequest): FilePosition => filePosition(service, path);

export function pieceOf(request: CacheRequest, sliceIndex: number): Piece {
  return {
    content: contentOf(request),
    piece: pieceId(request.hash, sliceIndex),
    position: slicePosition(positionOf(request), sliceIndex),
  };
}
