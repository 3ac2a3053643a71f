// The stock caches. Each is the product's cache with one of its two areas turned off.
import { type CacheItem, type Claims, HybridCache, type Piece } from '@colorcdn/core';
import type { NodeCache } from './scheme.ts';

export const ALL_RECENCY: Claims = { lruShare: 1, lendsSpace: false, claimOn: () => ({ kind: 'none' }) };
/** TinyLFU halves its counts after this many requests for each slice that fits. */
const SAMPLE_FACTOR = 16;

function cacheOf(capacity: number, claims: Claims): HybridCache<CacheItem> {
  return new HybridCache({ capacity, claims, eviction: 'lru', onEvict() {} });
}

export function lruStore(capacity: number): NodeCache {
  return cacheOf(capacity, ALL_RECENCY);
}

/** Perfect LFU: a slice's count outlives its eviction. */
export function lfuStore(capacity: number): NodeCache {
  const counts = new Map<Piece, number>();
  const claimOn = (slice: Piece) => ({ kind: 'tagged', worth: counts.get(slice) ?? 0 }) as const;
  const cache = cacheOf(capacity, { lruShare: 0, lendsSpace: false, claimOn });
  return {
    admit: (slice) => cache.admit(slice),
    has: (slice) => cache.has(slice),
    touch(slice) {
      counts.set(slice, (counts.get(slice) ?? 0) + 1);
      return cache.touch(slice);
    },
  };
}

/** An LRU that admits a newcomer only if it was asked for more often than its victim. The counts are exact. */
export function tinyLfuStore(capacity: number): NodeCache {
  const cache = cacheOf(capacity, ALL_RECENCY);
  const counts = new Map<Piece, number>();
  const countOf = (slice: Piece) => counts.get(slice) ?? 0;
  let requests = 0;

  function count(slice: CacheItem): void {
    counts.set(slice, countOf(slice) + 1);
    const places = cache.count > 0 ? (capacity * cache.count) / cache.usedBytes('recency') : Infinity;
    if (++requests < SAMPLE_FACTOR * places) return;
    requests = 0;
    for (const [each, times] of counts) {
      if (times > 1) counts.set(each, times >> 1);
      else counts.delete(each);
    }
  }

  return {
    has: (slice) => cache.has(slice),
    touch(slice) {
      if (slice.size <= capacity) count(slice);
      return cache.touch(slice);
    },
    admit(slice) {
      const victim = cache.rivalOf(slice);
      if (!victim || countOf(slice) > countOf(victim)) cache.admit(slice);
    },
  };
}
