// Prefetched slices that no viewer has asked for yet. The tracker pins their objects, so a slice that the
// eviction policy turns out early stays in memory for its viewer, for as long as memory has room.
import type { Span } from '../../http/ranges.ts';
import { type OpenObject, SLICE_BYTES, type Slice, type StoredObject } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';

const HOLD_MS = 120_000;
const MAX_HOLDS = 10_000;
const MAX_SHARED_SPANS = 256;

/** Of one service. What is neither used nor wasted is still held. */
export interface Bytes {
  fetched: number;
  used: number;
  wasted: number;
}

interface Hold {
  bytes: Bytes;
  unused: Set<Slice>;
  /** For each fetch in progress, what viewers have been sent meanwhile. */
  fetches: Set<Span[]>;
  until: number;
}

export class UsageTracker {
  readonly bytes = new Map<string, Bytes>();
  readonly #store: Store;
  /** Oldest first. */
  readonly #holds = new Map<StoredObject, Hold>();
  /** So that fetches of one object, side by side, don't both claim a slice. */
  readonly #tracked = new WeakSet<Slice>();

  constructor(store: Store) {
    this.#store = store;
  }

  get isEmpty(): boolean {
    return this.#holds.size === 0;
  }

  /** Tracks the slices that `fetch` resolves with. */
  async track(object: OpenObject, fetch: Promise<Slice[]>): Promise<void> {
    const hold = this.#hold(object);
    const sent: Span[] = [];
    hold.fetches.add(sent);
    for (const slice of await fetch) {
      if (this.#tracked.has(slice)) continue;
      this.#tracked.add(slice);
      hold.bytes.fetched += slice.length;
      if (overlaps(slice, sent)) hold.bytes.used += slice.length;
      else hold.unused.add(slice);
    }
    hold.fetches.delete(sent);
    this.#releaseIfDone(object, hold);
  }

  noteSent(object: StoredObject, spans: readonly Span[]): void {
    const hold = this.#holds.get(object);
    if (!hold) return;
    for (const sent of hold.fetches) if (sent.length < MAX_SHARED_SPANS) sent.push(...spans);
    for (const slice of hold.unused) {
      if (!overlaps(slice, spans)) continue;
      hold.unused.delete(slice);
      // Otherwise it was lost, and has been fetched again.
      hold.bytes[object.slice(slice.index) === slice ? 'used' : 'wasted'] += slice.length;
    }
    this.#releaseIfDone(object, hold);
  }

  /** Writes off what has been held until `now`. */
  expire(now: number): void {
    for (const [object, hold] of this.#holds) {
      if (hold.until > now && this.#holds.size <= MAX_HOLDS) break;
      for (const { length } of hold.unused) hold.bytes.wasted += length;
      hold.unused.clear();
      this.#releaseIfDone(object, hold);
    }
  }

  #hold(object: OpenObject): Hold {
    const { service } = object.head;
    const bytes = this.bytes.get(service) ?? { fetched: 0, used: 0, wasted: 0 };
    this.bytes.set(service, bytes);
    const now = performance.now();
    this.expire(now);
    const hold = this.#holds.get(object) ?? { bytes, unused: new Set(), fetches: new Set(), until: 0 };
    if (!this.#holds.delete(object)) this.#store.pin(object);
    this.#holds.set(object, Object.assign(hold, { until: now + HOLD_MS }));
    return hold;
  }

  #releaseIfDone(object: StoredObject, { unused, fetches }: Hold): void {
    if (unused.size + fetches.size > 0) return;
    this.#holds.delete(object);
    this.#store.unpin(object);
  }
}

function overlaps({ index, length }: Slice, spans: readonly Span[]): boolean {
  return spans.some(({ start, end }) => start < index * SLICE_BYTES + length && end > index * SLICE_BYTES);
}
