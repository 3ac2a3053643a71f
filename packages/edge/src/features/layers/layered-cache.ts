import { type Allocation, type Area, LayerPolicy } from '@colorcdn/core';
import type { Cache } from '../../request/cache.ts';
import { isFragment } from '../../store/fragments.ts';
import type { Slice } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { tierOfLayer } from './layer-index.ts';

/** The layers' place in the cache and in its eviction, and what the feature has done and learned. */
export class LayeredCache {
  readonly cache: Cache;
  readonly store: Store;
  readonly policy = new LayerPolicy<Slice>(({ object }) => object.fragments());
  readonly degraded = { 'save-data': 0, 'origin-down': 0 };
  reusedBytes = 0;
  /** By service, for those whose origin has lately timed out. */
  readonly silentUntil = new Map<string, number>();

  /** A file's name doesn't tell its service, so a layer found on the disk is under `usual()` until its next use. */
  constructor(cache: Cache, usual: () => Allocation) {
    this.cache = cache;
    this.store = cache.store;
    this.store.slices.evictionHooks.push({
      standInFor: (victim) => this.policy.standInFor(victim),
      onRestore: (slice) => isFragment(slice.index) && this.#use(slice, usual()),
      onRemove: (slice) => this.policy.remove(slice),
    });
  }

  /** Takes a loose layer into the cache, and says whether that worked. */
  keep(layer: Slice, allocation: Allocation): boolean {
    return this.store.slices.keep(layer, (cache) =>
      this.policy.admit(cache, layer, tierOfLayer(layer.index), allocation),
    );
  }

  /** Counts a hit on each layer, and returns where the base was. */
  touchAll(stack: readonly Slice[], allocation: Allocation): Area {
    const areas = stack.map((layer) => {
      const area = this.store.slices.touch(layer);
      if (area) this.#use(layer, allocation);
      return area;
    });
    return areas[0] ?? 'recency';
  }

  #use(layer: Slice, allocation: Allocation): void {
    this.policy.use(layer, tierOfLayer(layer.index), allocation);
  }
}
