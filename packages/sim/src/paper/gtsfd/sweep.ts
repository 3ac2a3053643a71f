// Which assumption parts our figures from those of Nagata et al. (2003)? No policy misses less than a cache without a
// limit does, so that cache's gain bounds them all.
import { columnMeans, type Figure, figure, saving } from '../experiment.ts';
import { type Assumptions, campusWorkload } from './campus.ts';
import { SEEDS } from './gtsfd.ts';
import { NO_LIMIT, replay, weighted } from './replay.ts';
import type { Workload } from './workload.ts';

/** A fortieth of the paper's. */
const REQUESTS = 50_000;
const PAPER = '37 to 39%, 20 to 25%';

const CASES: Record<string, Partial<Assumptions>> = {
  'as described': {},
  '3.5 requests a page': { repeatShare: 1 - 1 / 3.5 },
  'only recent requests are repeated': { repeatsFrom: 'recent requests' },
  'all pages are repeated alike': { repeatsFrom: 'pages' },
  'a fixed Zipf catalog': { repeatsFrom: 'catalog' },
  'larger pages are slower': { largerIsSlower: true },
  'only the last 5% count': { countedShare: 0.05 },
  'pages alike, and the last 5%': { repeatsFrom: 'pages', countedShare: 0.05 },
  'full after 10% of the requests': { fullAfter: [0.1] },
};

export async function gtsfdSweep(): Promise<Figure[]> {
  const figures: Figure[] = [];
  for (const [name, changes] of Object.entries(CASES)) {
    const runs: number[][] = [];
    for (const seed of SEEDS)
      runs.push(await gainsOverLru(campusWorkload(seed, { requests: REQUESTS, ...changes })));
    figures.push(figure(name, 'percent', columnMeans(runs), name === 'as described' ? PAPER : undefined));
  }
  return figures;
}

/** At the first capacity: the hit rate of LRU, then the time saved by the paper's weights, by ours, and with no limit. */
export async function gainsOverLru(workload: Workload): Promise<number[]> {
  const [capacity = 0] = workload.capacities;
  const lru = await replay(workload, { eviction: 'lru' }, capacity);
  const others = [
    await replay(workload, weighted(1, 1, 1), capacity),
    await replay(workload, { eviction: 'gtsfd' }, capacity),
    await replay(workload, { eviction: 'lru' }, NO_LIMIT),
  ];
  return [lru.hitRate, ...others.map(({ meanMs }) => saving(lru.meanMs, meanMs))];
}
