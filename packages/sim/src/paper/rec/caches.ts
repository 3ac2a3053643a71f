// The caches that the experiment compares, and the paper's measure of them.
import { type Appraisal, HybridCache, Ladder, ORIGINAL, Rec } from '@colorcdn/core';
import { ALL_RECENCY } from '../../schemes/stores.ts';
import { saving } from '../experiment.ts';
import type { Image, Workload } from './workload.ts';

interface Copy {
  readonly ladder: Ladder<Copy>;
  readonly width: number;
  readonly size: number;
  readonly content: number;
  readonly piece: number;
}

export type CacheFactory = (capacity: number) => {
  add(copy: Copy, now: number): void;
  touch(copy: Copy): void;
};

/** The delay saving ratio of section 5.1, in percent, from an empty cache on. */
export function delaySaved(workload: Workload, room: number, createCache: CacheFactory): number {
  const { storesOriginal, forgetsRates } = workload.assumed;
  const cache = createCache(Math.floor(room * workload.bytes));
  const ladders: Ladder<Copy>[] = [];
  let [delay, uncached] = [0, 0];
  for (const { rank, width, timeMs } of workload.requests) {
    const [image, known] = [workload.images[rank] as Image, ladders[rank]];
    const ladder = known && (known.copies.size > 0 || !forgetsRates) ? known : new Ladder<Copy>(image.costs);
    ladders[rank] = ladder;
    const add = (at: number) =>
      cache.add({ ladder, width: at, size: image.sizeAt(at), content: 0, piece: 0 }, timeMs);
    ladder.noteRequest(width, timeMs);
    const [from] = ladder.sources(width);
    delay += ladder.cost(from, width);
    uncached += ladder.cost(undefined, width);
    if (from !== undefined) cache.touch(ladder.copies.get(from) as Copy);
    else if (storesOriginal && width !== ORIGINAL) add(ORIGINAL);
    if (from !== width) add(width);
  }
  return saving(uncached, delay);
}

/** The older rule: each cached width is worth what it adds to the narrower ones, as if the wider were not there. */
export const aeWorths: Appraisal = (ladder, now) => {
  const worths = new Map<number, number>();
  for (const [width, rate] of ladder.rates(now)) {
    const narrowest = Math.min(...ladder.sources(width));
    if (!ladder.copies.has(narrowest)) continue;
    const saved = rate * (ladder.cost(undefined, width) - ladder.cost(narrowest, width));
    worths.set(narrowest, (worths.get(narrowest) ?? 0) + saved);
  }
  return worths;
};

/** Evicts by worth alone. The edge counts worth per byte, and the paper per copy. */
export function byWorth(appraise: Appraisal, per: 'byte' | 'copy' = 'byte'): CacheFactory {
  return (capacity) => {
    let used = 0;
    const policy = new Rec<Copy>({
      sizeOf: ({ size }) => (per === 'byte' ? size : 1),
      onEvict: ({ size }) => (used -= size),
      appraise,
    });
    return {
      add(copy, now) {
        if (copy.size > capacity) return;
        policy.hold(copy.ladder, copy.width, copy);
        for (used += copy.size; used > capacity; ) policy.evict(now, copy.ladder);
      },
      touch() {},
    };
  };
}

export function edgeCache(eviction: 'lru' | 'modified-lru', { usesRec = false } = {}): CacheFactory {
  return (capacity) => {
    let time = 0;
    const policy = new Rec<Copy>({ sizeOf: ({ size }) => size, onEvict: (copy) => cache.remove(copy) });
    const cache: HybridCache<Copy> = new HybridCache({
      capacity,
      eviction,
      claims: ALL_RECENCY,
      onEvict: ({ ladder, width }) => ladder.copies.delete(width),
      standInFor: (victim) =>
        usesRec && policy.spare(victim.ladder, victim, victim.size, time) ? 'spared' : victim,
    });
    return {
      add(copy, now) {
        time = now;
        if (cache.admit(copy)) policy.hold(copy.ladder, copy.width, copy);
      },
      touch: (copy) => cache.touch(copy),
    };
  };
}
