import { compareCosts, type Edge, HEALTHS } from '@colorcdn/core';

interface Player {
  /** The id of the edge that it plays from. */
  current: string | undefined;
  /** The link cost from its site. */
  costTo(site: string): number;
}

/** By health, then link cost. Among equals a player stays where it is, and those who must move spread evenly. */
export function byPriority(edges: readonly Edge[], { current, costTo }: Player): Edge[] {
  return [...new Map(edges.map((edge) => [edge.id, edge])).values()]
    .map((edge) => ({ edge, lot: edge.id === current ? -1 : Math.random() }))
    .sort(
      (a, b) =>
        HEALTHS.indexOf(a.edge.health) - HEALTHS.indexOf(b.edge.health) ||
        compareCosts(costTo(a.edge.site), costTo(b.edge.site)) ||
        a.lot - b.lot,
    )
    .map(({ edge }) => edge);
}
