// What a full cache writes to its disk. An SSD wears out, and most slices that a node fetches are never asked for there
// again. So a newcomer is stored only if it has lately been asked for more often than what it would evict. Any other
// waits in a small window in memory, where a crowd still finds it, and where further hits can earn it a place.
import type { GtsfdWeights } from '../config/gtsfd.ts';
import type { Claims } from './claim.ts';
import type { CacheItem } from './entry.ts';
import { FrequencySketch } from './frequency-sketch.ts';
import type { Area, HybridCache } from './hybrid-cache.ts';
import type { Eviction } from './recency-area.ts';

/** Of the recency area. The window counts toward the capacity, so that a cache is no larger for it. */
const WINDOW_SHARE = 0.5;

/** So many requests for a slice that is still in the window show a crowd, as on a live channel. */
const CROWD_REQUESTS = 3;
const MAX_CROWDED_CONTENTS = 1024;

export interface AdmissionOptions<Item> {
  capacity: number;
  /** The memory that the window may take. */
  maxWindowBytes: number;
  /** An item of the window has been admitted to the cache. */
  onPromote(item: Item): void;
  /** An item has left the window without a place in the cache. */
  onDrop(item: Item): void;
}

export class Admission<Item extends CacheItem> {
  readonly #cache: HybridCache<Item>;
  readonly #options: AdmissionOptions<Item>;
  readonly #sketch = new FrequencySketch();
  /** Oldest first. */
  readonly #window = new Set<Item>();
  /** Contents whose next slices a crowd is likely to want too, oldest first. */
  readonly #crowded = new Set<number>();
  #windowBytes = 0;
  #windowLimit = 0;
  /** None while every miss is stored. */
  #claims: Claims | undefined;

  constructor(cache: HybridCache<Item>, options: AdmissionOptions<Item>) {
    this.#cache = cache;
    this.#options = options;
  }

  /** Replans the cache too. GTSFD weighs more than counts, so it sees every miss. */
  replan(claims: Claims, eviction: Eviction, gtsfdWeights?: GtsfdWeights): void {
    const { capacity, maxWindowBytes } = this.#options;
    this.#cache.replan(claims, eviction, gtsfdWeights);
    this.#claims = claims.isSelective && eviction !== 'gtsfd' ? claims : undefined;
    this.#windowLimit = this.#claims
      ? Math.floor(Math.min(maxWindowBytes, WINDOW_SHARE * capacity * claims.lruShare))
      : 0;
    this.#cache.reserve(this.#windowLimit);
    this.#shrinkWindowBy(0);
  }

  /** Counts a miss, and says where the item has gone, if anywhere. */
  offer(item: Item): Area | 'window' | undefined {
    if (this.#claims) {
      this.#sketch.fit(this.#cache.count);
      this.#sketch.add(item);
    }
    const area = this.#deservesPlace(item) ? this.#cache.admit(item) : undefined;
    if (area || item.size > this.#windowLimit) return area;
    this.#shrinkWindowBy(item.size);
    this.#window.add(item);
    this.#windowBytes += item.size;
    return 'window';
  }

  /** Counts a hit, and returns where the item was found. The window is a part of the recency area. */
  touch(item: Item): Area | undefined {
    const area = this.#cache.touch(item);
    const isWaiting = !area && this.#window.has(item);
    if (this.#claims && (area || isWaiting)) this.#sketch.add(item);
    if (!isWaiting) return area;
    if (this.#sketch.countOf(item) >= CROWD_REQUESTS) this.#noteCrowd(item);

    this.#window.delete(item);
    this.#window.add(item);
    if (this.#deservesPlace(item)) this.promote(item);
    return 'recency';
  }

  /** Moves an item from the window to the cache, whatever its count. */
  promote(item: Item): void {
    if (!this.#window.has(item) || !this.#cache.admit(item)) return;
    this.remove(item);
    this.#options.onPromote(item);
  }

  /** Forgets an item of the window without calling `onDrop`. */
  remove(item: Item): void {
    if (this.#window.delete(item)) this.#windowBytes -= item.size;
  }

  #noteCrowd({ content }: Item): void {
    this.#crowded.add(content);
    const [oldest = 0] = this.#crowded;
    if (this.#crowded.size > MAX_CROWDED_CONTENTS) this.#crowded.delete(oldest);
  }

  #deservesPlace(item: Item): boolean {
    const rival = this.#claims && this.#cache.rivalOf(item);
    if (!rival) return true;
    const claim = this.#claims?.claimOn(item);
    // A home that lost it before a crowd's last edge had asked would send that edge to the origin.
    const isAtRisk = this.#crowded.has(item.content) || item.size > this.#windowLimit;
    if (claim?.kind === 'home' && (claim.keepsFirstMiss || isAtRisk)) return true;
    return this.#sketch.countOf(item) > Math.max(1, this.#sketch.countOf(rival));
  }

  #shrinkWindowBy(bytes: number): void {
    for (const oldest of this.#window) {
      if (this.#windowBytes + bytes <= this.#windowLimit) return;
      this.remove(oldest);
      this.#options.onDrop(oldest);
    }
  }
}
