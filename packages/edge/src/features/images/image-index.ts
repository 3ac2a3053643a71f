// What the edge knows of its images, and REC's say in eviction. The cache's own policy still decides when an image's
// turn has come, among everything else that is stored. REC then decides which images' copies pay for it.
import { Ladder, Rec } from '@colorcdn/core';
import { type CacheRequest, keyOf } from '../../http/cache-request.ts';
import type { HttpError } from '../../http/errors.ts';
import type { Slice, StoredObject } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { MeasuredCosts } from './measured-costs.ts';

/** Past it, the copies of the image least lately wanted are left to the cache's own policy. */
const MAX_PICTURES = 20_000;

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
  /** The least lately wanted first. */
  readonly #byKey = new Map<string, ImageEntry>();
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
  }

  find(source: CacheRequest): ImageEntry | undefined {
    return this.#byKey.get(keyOf(source));
  }

  /** Counts a request. */
  want(source: CacheRequest, width: number): ImageEntry {
    const key = keyOf(source);
    const image = this.#byKey.get(key) ?? this.#create();
    this.#byKey.delete(key);
    this.#byKey.set(key, image);
    image.ladder.noteRequest(width, performance.now());
    return image;
  }

  outdate(source: CacheRequest): void {
    const image = this.find(source);
    if (image) image.epoch++;
  }

  hold({ ladder }: ImageEntry, width: number, copy: StoredObject): void {
    this.#store.slices.spare ??= (victim) => this.#spare(victim);
    this.#rec.hold(ladder, width, copy);
    this.#ladders.set(copy, ladder);
  }

  #create(): ImageEntry {
    for (const [key, { ladder }] of this.#byKey) {
      if (this.#byKey.size < MAX_PICTURES) break;
      this.#rec.forget(ladder);
      this.#byKey.delete(key);
    }
    const costs = new MeasuredCosts(this.#typical);
    return { ladder: new Ladder(costs), costs, epoch: 0 };
  }

  #spare({ object, size }: Slice): boolean {
    const ladder = this.#ladders.get(object);
    if (!ladder || sizeOf(object) === 0) return false;
    return this.#rec.spare(ladder, object, size, performance.now());
  }
}

/** An original that has been cut into layers is the layered cache's to evict. */
function sizeOf(copy: StoredObject): number {
  return copy.layers().length > 0 ? 0 : copy.slices().reduce((sum, { size }) => sum + size, 0);
}
