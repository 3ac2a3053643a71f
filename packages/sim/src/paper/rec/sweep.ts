// Which assumption parts our figures from those of Li (2007)? Each case is held against four of the paper's figures,
// since one figure alone can be met in many ways.
import { recWorths } from '@colorcdn/core';
import { columnMeans, type Figure, figure } from '../experiment.ts';
import { mostDelaySaved } from './bound.ts';
import { byWorth, type CacheFactory, delaySaved, edgeCache } from './caches.ts';
import { SEEDS } from './rec.ts';
import { type Assumptions, drawWorkload, type Workload } from './workload.ts';

/** Three rows of Table 5.4, and the first of Table 5.6. */
const COLUMNS = [{ room: 0.001 }, { room: 0.005 }, { room: 0.05 }, { room: 0.05, zipfExponent: 0.1 }];
const PAPER = '38.6%, 69.7%, 75.9%, 69.9%';

const HEAVY_TAIL = { paretoShape: 1.1, roomOf: 'nominal' } as const;
const EDGE_IN_RUNS = { repeatChance: 0.9, storesOriginal: true };

const CASES: Record<string, Partial<Assumptions> & { cache?: CacheFactory }> = {
  'as described': {},
  'Pareto shape 1.1': { paretoShape: 1.1 },
  'Pareto shape 3': { paretoShape: 3 },
  'room as a share of 2 MB': { roomOf: 'nominal' },
  'the smallest are the most popular': { smallestAreMostPopular: true },
  "conversion time by the target's size": { conversionBy: 'target' },
  'a miss stores the original too': { storesOriginal: true },
  'worth per copy': { cache: byWorth(recWorths, 'copy') },
  'rates are forgotten': { forgetsRates: true },
  'shape 1.1 and a share of 2 MB': HEAVY_TAIL,
  'runs of 2': { repeatChance: 0.5 },
  'runs of 10': { repeatChance: 0.9 },
  'runs of 5, rates forgotten': { repeatChance: 0.8, forgetsRates: true },
  'runs of 10, rates forgotten': { repeatChance: 0.9, forgetsRates: true },
  'runs of 10, rates forgotten, shape 1.1 and 2 MB': { repeatChance: 0.9, forgetsRates: true, ...HEAVY_TAIL },
  "runs of 10, the edge's cache with REC": {
    ...EDGE_IN_RUNS,
    cache: edgeCache('modified-lru', { usesRec: true }),
  },
  "runs of 10, the edge's cache without": { ...EDGE_IN_RUNS, cache: edgeCache('modified-lru') },
};

export async function recSweep(): Promise<Figure[]> {
  return Object.entries(CASES).flatMap(([name, { cache = byWorth(recWorths), ...changes }]) => {
    const means = (measure: (workload: Workload, room: number) => number) =>
      columnMeans(
        SEEDS.map((seed) =>
          COLUMNS.map(({ room, ...demand }) => measure(drawWorkload(seed, { ...changes, ...demand }), room)),
        ),
      );
    const saved = means((workload, room) => delaySaved(workload, room, cache));
    return [
      figure(name, 'percent', saved, name === 'as described' ? PAPER : undefined),
      figure(`${name}: any policy, at most`, 'percent', means(mostDelaySaved)),
    ];
  });
}
