import { compareCosts, type Edge, HEALTHS } from '@colorcdn/core';

/** Of the players who could move nearer, the share who do on each turn. All at once, they would swamp the edge. */
const RETURN_SHARE = 1 / 8;

interface Player {
  /** The id of the edge that it plays from. */
  current: string | undefined;
  /** The link cost from its site. */
  costTo(site: string): number;
}

/** By health, then link cost. Among equals a player stays where it is, and those who must move spread evenly. */
export function byPriority(edges: readonly Edge[], { current, costTo }: Player): Edge[] {
  const mayReturn = Math.random() < RETURN_SHARE;
  const standingOf = (edge: Edge) => {
    const health = HEALTHS.indexOf(edge.health);
    const cost = costTo(edge.site);
    if (edge.id !== current) return { edge, health, cost, lot: Math.random() };
    // A full edge takes no new viewers, but keeps those that it has.
    const isServing = edge.health === 'up' || edge.health === 'full';
    return { edge, health: isServing ? 0 : health, cost: mayReturn ? cost : -1, lot: -1 };
  };
  return [...new Map(edges.map((edge) => [edge.id, edge])).values()]
    .map(standingOf)
    .sort((a, b) => a.health - b.health || compareCosts(a.cost, b.cost) || a.lot - b.lot)
    .map(({ edge }) => edge);
}
