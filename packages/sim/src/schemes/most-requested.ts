import type { KnownDemand, Layout, LookupPath } from './scheme.ts';

/** A node's choice depends on those of the nodes before it, so it takes a round for each node on a way. */
const MAX_ROUNDS = 32;

/** A part of a node's space, in contents, and the ranks that may go there. */
export interface RankedArea {
  places: number;
  accepts(rank: number): boolean;
}

/**
 * Where caches come to rest if each area keeps what its node is asked for most. Nodes earlier on the route take their
 * hits out of that. No cache that counts requests can know them better.
 */
export function mostRequested(
  areasBySite: readonly (readonly RankedArea[])[],
  route: LookupPath,
  { ranks, sites }: KnownDemand,
): Layout['holdings'] {
  const pieceOf = (rank: number) => ({ content: rank, piece: 0 });
  const rates = sites.map(() => new Float64Array(ranks.length));
  let holders = ranks.map((): number[] => []);

  function measure(rank: number): void {
    const held = new Set(holders[rank]);
    for (const row of rates) row[rank] = 0;
    for (const [viewer, weight] of sites.entries()) {
      route(viewer, pieceOf(rank), (site) => {
        const row = rates[site] as Float64Array;
        row[rank] = (row[rank] as number) + weight * (ranks[rank] as number);
        return held.has(site);
      });
    }
  }

  let changed = [...ranks.keys()];
  for (let round = 0; round < MAX_ROUNDS && changed.length > 0; round++) {
    changed.forEach(measure);
    const before = holders;
    holders = ranks.map(() => []);
    for (const [site, areas] of areasBySite.entries()) {
      for (const rank of areas.flatMap((area) => topRanks(area, rates[site] as Float64Array))) {
        holders[rank]?.push(site);
      }
    }
    changed = [...ranks.keys()].filter((rank) => before[rank]?.join() !== holders[rank]?.join());
  }
  return holders.map((sites, rank) => ({ piece: pieceOf(rank), holders: sites }));
}

function topRanks({ places, accepts }: RankedArea, rates: Float64Array): number[] {
  return [...rates.keys()]
    .filter((rank) => (rates[rank] as number) > 0 && accepts(rank))
    .sort((a, b) => (rates[b] as number) - (rates[a] as number))
    .slice(0, places);
}
