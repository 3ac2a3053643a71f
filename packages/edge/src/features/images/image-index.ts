// What the edge knows of its images, and REC's say in eviction. The cache's own policy still decides when an image's
// turn has come, among everything else that is stored. REC then decides which images' copies pay for it.

import { Ladder, Rec } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import { type CacheRequest, fullKeyOf } from '../../http/cache-request.ts';
import type { HttpError } from '../../http/errors.ts';
import type { Slice, StoredObject } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { MeasuredCosts } from './measured-costs.ts';

/** Past it, the copies of the image least lately wanted are left to the cache's own policy. */
const MAX_IMAGES = 20_000;

export interface ImageEntry {
  readonly ladder: Ladder<StoredObject>;
  readonly costs: MeasuredCosts;
  /** Rises with each invalidation, which a job in progress must not undo. */
  epoch: number;
  /** Spares decoding a bad version for each request. */
  failure?: { version: string | undefined; refusal: HttpError; until: number };
}

export class ImageIndex {
  evictions = 0;
  readonly #store: Store;
  readonly #byKey = new LRUCache<string, ImageEntry>({
    max: MAX_IMAGES,
    dispose: ({ ladder }) => this.#rec.forget(ladder),
  });
  readonly #ladders = new WeakMap<StoredObject, Ladder<StoredObject>>();
  readonly #typical = new MeasuredCosts();
  readonly #rec = new Rec<StoredObject>({
    sizeOf,
    isBusy: ({ pins }) => pins > 0,
    onEvict: (copy) => {
      this.evictions++;
      this.#store.remove(copy);
    },
  });

  constructor(store: Store) {
    this.#store = store;
    store.slices.evictionHooks.push({ standInFor: (victim) => (this.#spare(victim) ? 'spared' : victim) });
  }

  find(source: CacheRequest): ImageEntry | undefined {
    return this.#byKey.peek(fullKeyOf(source));
  }

  /** Counts a request. */
  want(source: CacheRequest, width: number): ImageEntry {
    const key = fullKeyOf(source);
    const image = this.#byKey.get(key) ?? this.#create();
    this.#byKey.set(key, image);
    image.ladder.noteRequest(width, performance.now());
    return image;
  }

  outdate(source: CacheRequest): void {
    const image = this.find(source);
    if (image) image.epoch++;
  }

  hold({ ladder }: ImageEntry, width: number, copy: StoredObject): void {
    this.#rec.hold(ladder, width, copy);
    this.#ladders.set(copy, ladder);
  }

  #create(): ImageEntry {
    const costs = new MeasuredCosts(this.#typical);
    return { ladder: new Ladder(costs), costs, epoch: 0 };
  }

  #spare({ object, size }: Slice): boolean {
    const ladder = this.#ladders.get(object);
    if (!ladder || sizeOf(object) === 0) return false;
    return this.#rec.spare(ladder, object, size, performance.now());
  }
}

/** An original in fragments is for the feature that cut it to evict. */
function sizeOf(copy: StoredObject): number {
  return copy.fragments().length > 0 ? 0 : copy.slices().reduce((sum, { size }) => sum + size, 0);
}
