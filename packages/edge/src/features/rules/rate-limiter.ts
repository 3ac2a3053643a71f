import { hash32 } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import type { Workers } from '../../request/node.ts';

/** In each worker. The client that has been quiet for the longest is forgotten first. */
const MAX_BUCKETS = 100_000;
/** After this, a worker counts by itself in place of one that doesn't answer. */
const PATIENCE_MS = 500;

interface Bucket {
  tokens: number;
  at: number;
}

/** Token buckets for a whole edge. Each is kept by one worker, whichever holds the client's connections. */
export class RateLimiter {
  /** Bounded by size, since `max` would take its memory up front, rules or no rules. */
  readonly #buckets = new LRUCache<string, Bucket>({ maxSize: MAX_BUCKETS, sizeCalculation: () => 1 });
  readonly #workers: Pick<Workers, 'slot' | 'owns' | 'ownerOf'>;
  readonly #takeAt: (worker: number, key: string, requests: number, perMs: number) => Promise<number>;

  constructor(workers: Pick<Workers, 'slot' | 'owns' | 'ownerOf' | 'share'>) {
    this.#workers = workers;
    this.#takeAt = workers.share('takeToken', this.#takeHere.bind(this));
  }

  /** Counts a request and returns 0, or else returns the milliseconds until one would be let in. */
  take(key: string, requests: number, perMs: number): number | Promise<number> {
    if (this.#workers.slot.count === 1) return this.#takeHere(key, requests, perMs);
    const hash = hash32(key) >>> 2;
    if (this.#workers.owns(hash)) return this.#takeHere(key, requests, perMs);
    return new Promise((resolve) => {
      const timer = setTimeout(() => resolve(this.#takeHere(key, requests, perMs)), PATIENCE_MS);
      this.#takeAt(this.#workers.ownerOf(hash), key, requests, perMs)
        .catch(() => this.#takeHere(key, requests, perMs))
        .then(resolve)
        .finally(() => clearTimeout(timer));
    });
  }

  #takeHere(key: string, requests: number, perMs: number): number {
    const now = performance.now();
    const known = this.#buckets.get(key);
    const bucket = known ?? { tokens: requests, at: now };
    const tokens = Math.min(requests, bucket.tokens + ((now - bucket.at) * requests) / perMs);
    if (tokens < 1) return ((1 - tokens) * perMs) / requests;
    bucket.tokens = tokens - 1;
    bucket.at = now;
    if (!known) this.#buckets.set(key, bucket);
    return 0;
  }
}
