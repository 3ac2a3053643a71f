// Li (2007), Table 5.4: the delay that one cache saves on the paper's workload.
import { recWorths } from '@colorcdn/core';
import { columnMeans, type Figure, figure } from '../experiment.ts';
import { mostDelaySaved } from './bound.ts';
import { aeWorths, byWorth, type CacheFactory, delaySaved, edgeCache } from './caches.ts';
import { drawWorkload, type Workload } from './workload.ts';

const ROOMS = [0.05, 0.15, 0.5];
export const SEEDS = [1, 2, 3, 4, 5];
/** Every version of every image fits in three times the originals' bytes. */
const ROOM_FOR_ALL = 4;

export async function rec(rooms = ROOMS, seeds = SEEDS): Promise<Figure[]> {
  const workloads = seeds.map((seed) => drawWorkload(seed));
  const asAtAnEdge = seeds.map((seed) => drawWorkload(seed, { storesOriginal: true }));
  const bySeed = (on: Workload[], cache: CacheFactory, at = rooms) =>
    on.map((workload) => at.map((room) => delaySaved(workload, room, cache)));
  const mean = (measure: string, savings: number[][], paper?: string) =>
    figure(measure, 'percent', columnMeans(savings), paper);

  const byRec = bySeed(workloads, byWorth(recWorths));
  const bounds = workloads.map((workload) => rooms.map((room) => mostDelaySaved(workload, room)));
  return [
    mean('REC', byRec, '75.9%, 81.4%, 91.2%'),
    mean('AE', bySeed(workloads, byWorth(aeWorths)), '61.3%, 65.1%, 77%'),
    mean('LRU', bySeed(workloads, edgeCache('lru'))),
    mean("the edge's cache with REC", bySeed(asAtAnEdge, edgeCache('modified-lru', { usesRec: true }))),
    mean("the edge's cache without", bySeed(asAtAnEdge, edgeCache('modified-lru'))),
    mean('any policy, at most', bounds),
    mean('no limit', bySeed(workloads, edgeCache('lru'), [ROOM_FOR_ALL]), '96.4%'),
    ...seeds.map((seed, at) => figure(`REC, seed ${seed}`, 'percent', byRec[at] ?? [])),
  ];
}
