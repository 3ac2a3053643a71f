import { Admission, type CacheItem, type Claims, type Coloring, HybridCache } from '@colorcdn/core';
import type { NodeCache } from './scheme.ts';

/** That of an edge with the default `--memory`. */
const MAX_WINDOW_BYTES = 64 * 2 ** 20;

/** An edge's cache and its admission, without the disk. */
export class EdgeStore implements NodeCache {
  readonly #cache: HybridCache<CacheItem>;
  readonly #admission: Admission<CacheItem>;
  readonly #eviction: Coloring['eviction'];

  constructor(capacity: number, eviction: Coloring['eviction'], claims: Claims) {
    this.#cache = new HybridCache({ capacity, eviction, claims, onEvict() {} });
    this.#admission = new Admission(this.#cache, {
      capacity,
      maxWindowBytes: MAX_WINDOW_BYTES,
      onPromote() {},
      onDrop() {},
    });
    this.#eviction = eviction;
    this.replan(claims);
  }

  replan(claims: Claims): void {
    this.#admission.replan(claims, this.#eviction);
  }

  touch(slice: CacheItem) {
    return this.#admission.touch(slice);
  }

  admit(slice: CacheItem) {
    return this.#admission.offer(slice);
  }

  has(slice: CacheItem): boolean {
    return this.#cache.has(slice);
  }
}
