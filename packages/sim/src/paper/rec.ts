// Li (2007), Tables 5.3 and 5.4: one cache, and 100 images in five versions each. A version's "width" is its share of
// the original's bytes.
import { type Appraisal, type Claims, HybridCache, Ladder, ORIGINAL, Rec, recWorths } from '@colorcdn/core';
import { seededRandom, zipfTrace } from '../generate/demand.ts';
import { type Figure, figure, saving } from './experiment.ts';

const DEMAND = { contents: 100, requests: 6000, alpha: 0.7 };
const WIDTHS = [ORIGINAL, 0.8, 0.6, 0.4, 0.2];
const MEAN_BYTES = 20_000;
/** The paper doesn't give it. */
const PARETO_SHAPE = 2;
const MEAN_FETCH_S = 2;
const CONVERTED_BYTES_PER_S = 20_000;
const ROOM = [0.05, 0.15, 0.5];
const SEEDS = [1, 2, 3];

const NO_PLAN: Claims = { lruShare: 1, lendsSpace: true, claimOn: () => ({ kind: 'none' }) };

interface Copy {
  readonly ladder: Ladder<Copy>;
  readonly width: number;
  readonly size: number;
  readonly content: number;
  readonly piece: number;
}

interface Cache {
  add(copy: Copy, now: number): void;
  touch(copy: Copy): void;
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

const CANDIDATES: { name: string; paper?: string; cache(capacity: number): Cache }[] = [
  { name: 'REC', paper: '75.9%, 81.4%, 91.2%', cache: (capacity) => byWorth(capacity, recWorths) },
  { name: 'AE', paper: '61.3%, 65.1%, 77%', cache: (capacity) => byWorth(capacity, aeWorths) },
  { name: 'LRU', cache: (capacity) => edgeCache(capacity, 'lru', false) },
  { name: "the edge's cache with REC", cache: (capacity) => edgeCache(capacity, 'modified-lru', true) },
  { name: "the edge's cache without", cache: (capacity) => edgeCache(capacity, 'modified-lru', false) },
];

export async function rec(rooms = ROOM, seeds = SEEDS): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const { name, paper, cache } of CANDIDATES) {
    const means = rooms.map(async (room) => {
      const savings = await Promise.all(seeds.map((seed) => delaySaved(seed, room, cache)));
      return savings.reduce((sum, each) => sum + each) / seeds.length;
    });
    figures.push(figure(name, 'percent', await Promise.all(means), paper));
  }
  return figures;
}

/** As at an edge, a miss stores both the original and the version that was asked for. */
async function delaySaved(seed: number, room: number, cacheOf: (capacity: number) => Cache): Promise<number> {
  const random = seededRandom(-seed);
  const images = Array.from({ length: DEMAND.contents }, () => drawImage(random));
  const cache = cacheOf(Math.floor(room * images.reduce((sum, { sizeAt }) => sum + sizeAt(ORIGINAL), 0)));
  let [delay, uncached] = [0, 0];
  for await (const batch of zipfTrace(
    { ...DEMAND, seed },
    { sites: [{ id: 'site' }], links: [] },
  ).batches()) {
    for (const { object, time } of batch) {
      const { ladder, sizeAt } = images[Number(object) - 1] as ReturnType<typeof drawImage>;
      const width = WIDTHS[Math.floor(random() * WIDTHS.length)] as number;
      const add = (at: number) =>
        cache.add({ ladder, width: at, size: sizeAt(at), content: 0, piece: 0 }, time);
      ladder.noteRequest(width, time);
      const [from] = ladder.sources(width);
      delay += ladder.cost(from, width);
      uncached += ladder.cost(undefined, width);
      if (from === undefined) add(ORIGINAL);
      else cache.touch(ladder.copies.get(from) as Copy);
      if (width !== (from ?? ORIGINAL)) add(width);
    }
  }
  return saving(uncached, delay);
}

function drawImage(random: () => number) {
  const bytes = (MEAN_BYTES * (1 - 1 / PARETO_SHAPE)) / (1 - random()) ** (1 / PARETO_SHAPE);
  const sizeAt = (width: number) => Math.ceil(bytes * Math.min(1, width));
  const fetch = -MEAN_FETCH_S * Math.log(1 - random());
  return {
    sizeAt,
    ladder: new Ladder<Copy>({ fetch, convert: (from) => sizeAt(from) / CONVERTED_BYTES_PER_S }),
  };
}

function byWorth(capacity: number, appraise: Appraisal): Cache {
  let used = 0;
  const policy = new Rec<Copy>({
    sizeOf: ({ size }) => size,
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
}

function edgeCache(capacity: number, eviction: 'lru' | 'modified-lru', usesRec: boolean): Cache {
  let time = 0;
  const policy = new Rec<Copy>({ sizeOf: ({ size }) => size, onEvict: (copy) => cache.remove(copy) });
  const cache: HybridCache<Copy> = new HybridCache({
    capacity,
    eviction,
    claims: NO_PLAN,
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
}
