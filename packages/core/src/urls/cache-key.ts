// The name under which a response is stored. The edge, purges, prewarms, "explain" and the simulator all get it here.
import type { Service } from '../config/service.ts';
import { hash32 } from '../hash.ts';

export interface CacheKey {
  /** A path and query. With the service's id, it names the stored object. */
  readonly key: string;
  /** From `objectHash`. */
  readonly hash: number;
}

/** `target` is a path and query from `parseTarget`, without a token. */
export function cacheKeyOf(service: Pick<Service, 'id'>, target: string): CacheKey {
  return { key: target, hash: objectHash(service.id, target) };
}

/** 30 bits of the cache key. It is part of file names and piece ids, and must never change. */
export const objectHash = (service: string, key: string): number => hash32(key, hash32(service)) >>> 2;
