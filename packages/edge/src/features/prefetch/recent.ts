import { LRUCache } from 'lru-cache';

const MAX_KEYS = 4096;

/** Tells whether a key is new, and then remembers it for `ms`. */
export function recentKeys(ms: number): { isNew(key: string): boolean } {
  const seen = new LRUCache<string, true>({ max: MAX_KEYS, ttl: ms, ttlResolution: 0 });
  return {
    isNew(key) {
      if (seen.has(key)) return false;
      seen.set(key, true);
      return true;
    },
  };
}
