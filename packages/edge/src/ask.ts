import type { IncomingHttpHeaders } from 'node:http';
import { hash32, type Service } from '@colorcdn/core';
import type { Route } from './upstream/peer-protocol.ts';

/** What a request is for, apart from the connection that it came on. */
export interface Ask {
  readonly service: Service;
  /** The path and query as sent, less the parameters that are for the CDN. With the service, the cache key. */
  readonly target: string;
  readonly path: string;
  /** 30 bits of the cache key. It is part of file names and piece ids, and must never change. */
  readonly hash: number;
  readonly headers: IncomingHttpHeaders;
  /** The viewer's `?tag=`. */
  readonly hint: string | undefined;
  /** Present if a peer asks. */
  readonly route: Route | undefined;
}

export function askFor(
  service: Service,
  target: string,
  headers: IncomingHttpHeaders = {},
  hint?: string,
  route?: Route,
): Ask {
  const query = target.indexOf('?');
  const path = query < 0 ? target : target.slice(0, query);
  return { service, target, path, hash: hash32(target, hash32(service.id)) >>> 2, headers, hint, route };
}

export const keyOf = ({ service, target }: Ask): string => `${service.id} ${target}`;
