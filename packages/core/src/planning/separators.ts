// Algorithm 2 of Nakajima (2017), in bytes. The paper moves one separator at a time until none improves.
// Each further color saves a content less than the one before, so the optimum can be had directly: keep
// giving one more color to whichever content saves the most per byte, until the colored areas are full.
import type { OriginRoute } from '../routing/origins.ts';
import { sum } from '../sum.ts';
import type { Item } from './items.ts';
import type { DemandPoint, NetworkModel, OriginRoutes } from './network-model.ts';

/** How misses are expected to travel. The cluster routes by color; the other is the paper's baseline. */
export type Routing = 'color' | 'shortest-path';

/** Nodes that share out one ranking between them: those of one tier in one region. */
export interface Pool {
  readonly members: readonly number[];
  /** The regions whose viewers it serves. */
  readonly servedRegions: readonly number[];
  /** The nodes of the next tier, which get what this one leaves. */
  readonly above: readonly number[];
}

/** The demand on a pool. */
export interface PoolRanking {
  /** The items that may get a tag, most popular first. */
  readonly head: readonly Item[];
  /** The fitted popularity by rank. */
  readonly shares: ArrayLike<number>;
  readonly bytesByOrigin: ReadonlyMap<OriginRoutes, number>;
}

/** How many of the items get at least 1, 2, ... of the colors in use. */
export function classSizes(
  model: NetworkModel,
  pool: Pool,
  { head: items, shares, bytesByOrigin }: PoolRanking,
  routing: Routing,
): number[] {
  const costs = costByColorCount(model, pool, bytesByOrigin, routing);
  const classes = costs
    .slice(1)
    .map((cost, at) => ({ saving: (costs[at] ?? 0) - cost, size: 0, full: false }));
  const areas = pool.members.map((node) => model.areas[node] ?? 0);
  let room = (classes.length * sum(areas)) / areas.length;
  const largestArea = Math.max(...areas);
  for (;;) {
    let best: (typeof classes)[number] | undefined;
    let bestGain = -1;
    let limit = items.length;
    for (const next of classes) {
      const gain = next.saving * (shares[items[next.size]?.rank ?? -1] ?? 0);
      if (!next.full && next.size < limit && gain > bestGain) [best, bestGain] = [next, gain];
      limit = next.size;
    }
    if (!best) return classes.map(({ size }) => size);
    const { size = 0 } = items[best.size] ?? {};
    const needed = size > largestArea ? 0 : size;
    best.full = needed > room;
    if (best.full) continue;
    room -= needed;
    best.size++;
  }
}

/** The paper's S: the last rank with N, N - 1, ... 1 colors. Colors that no node has make empty classes. */
export function separatorRanks(sizes: readonly number[], items: readonly Item[], colors: number): number[] {
  return Array.from(
    { length: colors },
    (_, at) => (items[(sizes[colors - 1 - at] ?? 0) - 1]?.rank ?? -1) + 1,
  );
}

/** The mean cost of a request whose tag has 0, 1, ... N colors, over all such tags. */
function costByColorCount(
  model: NetworkModel,
  pool: Pool,
  bytesByOrigin: PoolRanking['bytesByOrigin'],
  routing: Routing,
): number[] {
  const [members, above] = [new Set(pool.members), new Set(pool.above)];
  const colors = new Set(pool.members.map((node) => model.nodes[node]?.color)).size;
  // Entry i is the mean cost of the i-th nearest color, or of the next tier or the origin where that is nearer.
  const ladder = new Array<number>(colors + 1).fill(0);
  for (const [routes, bytes] of bytesByOrigin) {
    for (const [node, demandPoint] of model.demandPoints.entries()) {
      const origin = routes[node];
      if (!origin || !pool.servedRegions.includes(demandPoint.region)) continue;
      const along = routing === 'color' ? undefined : origin;
      const costs = colorCosts(model, demandPoint, members, along);
      const upper = colorCosts(model, demandPoint, above, along);
      const otherwise = Math.min(origin.price, upper.length > 0 ? sum(upper) / upper.length : Infinity);
      for (const [at, before] of ladder.entries()) {
        ladder[at] = before + bytes * demandPoint.share * Math.min(costs[at] ?? Infinity, otherwise);
      }
    }
  }
  return ladder.map((_, count) => meanOfNearest(ladder, count));
}

/** The cost to the nearest node of each color, rising. With `along`, only nodes on that route count. */
function colorCosts(
  model: NetworkModel,
  { site, nearest, costs }: DemandPoint,
  among: ReadonlySet<number>,
  along?: OriginRoute,
): number[] {
  const sites = along && new Set([site, ...model.network.path(site, along.exit)]);
  const found = new Map<number | undefined, number>();
  for (const [at, node] of nearest.entries()) {
    const color = model.nodes[node]?.color;
    if (!among.has(node) || found.has(color) || sites?.has(model.demandPoints[node]?.site ?? -1) === false)
      continue;
    found.set(color, costs[at] ?? Infinity);
  }
  return [...found.values()];
}

/** The expected first rung that a random choice of `count` colors hits. The last rung is the origin. */
function meanOfNearest(ladder: readonly number[], count: number): number {
  let mean = 0;
  let missed = 1;
  for (const [at, cost] of ladder.entries()) {
    const left = ladder.length - 1 - at;
    const chance = left <= count ? 1 : count / left;
    mean += missed * chance * cost;
    missed *= 1 - chance;
  }
  return mean;
}
