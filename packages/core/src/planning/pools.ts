// Section 4.2.5 of Nakajima (2017): the most popular ranks go to the tier nearest viewers, the next ones to the
// tier above, and each tier gets its own separators and tags. Here each region of a tier does, by its own ranking.
import { fitGamma, gammaShares } from '../demand/gamma.ts';
import { assignTags } from './assign-tags.ts';
import { byFallingPopularity, type Item } from './items.ts';
import type { NetworkModel, OriginRoutes } from './network-model.ts';
import { classSizes, type Pool, type PoolRanking, type Routing, separatorRanks } from './separators.ts';
import { type Holders, NOBODY, type Placement } from './tags.ts';

/** No item gets a tag beyond this many times what the pool's largest node holds, for each color. */
const HEAD_PER_SPACE = 2;

/** The paper's plan. `separators` has `colors` ranks for each tier: those of its pool with the most nodes. */
export function assignPools(
  model: NetworkModel,
  items: readonly Item[],
  colors: number,
  routing: Routing,
): { placement: Placement; separators: number[] } {
  const placement = new Array<Holders>(items.length).fill(NOBODY);
  const join = joiner();
  const separators: number[] = [];
  // For each region, the items that its viewers find in a lower tier.
  let below = model.regions.names.map(() => new Uint8Array(items.length));
  for (let tier = 0; tier < model.tiers.count; tier++) {
    const covered = below.map((flags) => flags.slice());
    const passed = separators.at(-1) ?? 0;
    let ranks: number[] | undefined;
    for (const pool of poolsOf(model, tier)) {
      const ranking = rankFor(model, pool, items, below);
      const sizes = classSizes(model, pool, ranking, routing);
      for (const [place, holders] of assignTags(model, pool.members, ranking.head, sizes).entries()) {
        const at = ranking.order[place];
        if (at === undefined || holders.length === 0) continue;
        placement[at] = join(placement[at] ?? NOBODY, holders);
        for (const region of pool.servedRegions) (covered[region] as Uint8Array)[at] = 1;
      }
      ranks ??= separatorRanks(sizes, ranking.head, colors);
    }
    separators.push(...Array.from({ length: colors }, (_, at) => passed + (ranks?.[at] ?? 0)));
    below = covered;
  }
  return { placement, separators };
}

/** Largest first. Nodes without a region, or in one without viewers, serve the viewers of all regions. */
function poolsOf({ nodes, demandPoints, regions, tiers }: NetworkModel, tier: number): Pool[] {
  const tierAt = nodes.map(({ site }) => tiers.of(site));
  const nextTier = Math.min(...tierAt.filter((other) => other > tier));
  const above = [...nodes.keys()].filter((node) => tierAt[node] === nextTier);
  const pools = new Map<number, Pool & { members: number[] }>();
  for (const [node, { region }] of demandPoints.entries()) {
    if (tierAt[node] !== tier) continue;
    const isLocal = regions.names[region] !== undefined && (regions.shares[region] ?? 0) > 0;
    const key = isLocal ? region : -1;
    const pool = pools.get(key) ?? {
      members: [],
      servedRegions: isLocal ? [region] : [...regions.names.keys()],
      above,
    };
    pool.members.push(node);
    pools.set(key, pool);
  }
  return [...pools.values()].sort((a, b) => b.members.length - a.members.length);
}

/** What the pool's viewers still ask of it. `order` has indexes into `items`, most popular first. */
function rankFor(
  model: NetworkModel,
  pool: Pool,
  items: readonly Item[],
  below: Uint8Array[],
): PoolRanking & { order: Uint32Array } {
  const demandFor = ({ regionalWeights }: Item, at: number, region: number) =>
    below[region]?.[at] ? 0 : (model.regions.shares[region] ?? 0) * (regionalWeights[region] ?? 1);
  const popularities = new Float64Array(items.length).map((_, at) => {
    const item = items[at] as Item;
    return item.popularity * pool.servedRegions.reduce((all, region) => all + demandFor(item, at, region), 0);
  });
  const order = byFallingPopularity(popularities);
  const head: Item[] = [];
  const byRank: number[] = [];
  const bytesByOrigin = new Map<OriginRoutes, number>();
  const largest = Math.max(...pool.members.map((node) => model.areas[node] ?? 0));
  let room = HEAD_PER_SPACE * largest * new Set(pool.members.map((node) => model.nodes[node]?.color)).size;
  for (const [place, at] of order.entries()) {
    const [item, popularity] = [items[at] as Item, popularities[at] as number];
    if (item.content !== items[order[place - 1] ?? -1]?.content) byRank.push(popularity);
    const routes = model.originRoutes(item.service);
    bytesByOrigin.set(routes, (bytesByOrigin.get(routes) ?? 0) + item.size * popularity);
    if (room < 0) continue;
    head.push({ ...item, popularity, rank: byRank.length - 1 });
    if (item.size <= largest) room -= item.size;
  }
  return { order, head, shares: fittedShares(byRank), bytesByOrigin };
}

function fittedShares(popularity: readonly number[]): Float64Array {
  const { k, theta } = fitGamma(popularity);
  return gammaShares(k, theta, popularity.length).sort().reverse();
}

/** Unites the holders in two pools. Equal pairs give the very same array. */
function joiner(): (first: Holders, second: Holders) => Holders {
  const known = new Map<Holders, Map<Holders, Holders>>();
  return (first, second) => {
    if (first.length === 0) return second;
    const bySecond = known.get(first) ?? new Map<Holders, Holders>();
    const both = bySecond.get(second) ?? [...first, ...second].sort((a, b) => a - b);
    known.set(first, bySecond.set(second, both));
    return both;
  };
}
