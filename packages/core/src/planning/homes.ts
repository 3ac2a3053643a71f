// Where the contents without a tag are kept. Each has one home, by a hash over the ring of its origin's site.
//
// While transit is cheap, a ring is just the site next to the origin, so a miss takes no detour. The dearer transit is,
// the more of the network's space the ring takes, until that holds one copy of each content and little else.
import type { Config } from '../config/config.ts';
import { sum } from '../sum.ts';
import type { Network } from '../topology/network.ts';
import type { HomeRing, PlanNode } from './plan.ts';

/** A ring takes half of all space when an origin fetch costs this many mean distances more than a link. */
const HALF_WAY_DISTANCES = 1.7;
/** The part of a node's colored area that a narrow ring takes. The rest is for the node's own viewers. */
const USUAL_NODE_SHARE = 0.8;
/** The site next to the origin gives no more than this part of all space while the ring is narrower. */
const LEAST_RING_SHARE = 0.1;
/** Services with origins at further sites use the ring of the nearest. */
const MAX_RINGS = 32;

interface RingSite {
  site: number;
  capacity: number;
  /** The mean cost from the nodes to here. */
  distance: number;
}

/** Depends on no counts, since a home that moves must fetch its contents again. */
export function planHomes(
  network: Network,
  nodes: readonly PlanNode[],
  { services, coloring: { originCost } }: Pick<Config, 'services' | 'coloring'>,
): HomeRing[] {
  const nodeSites = nodes.map(({ site }) => network.indexOf(site));
  const sites = [...new Set(nodeSites)].flatMap((site): RingSite[] => {
    const capacity = sum(nodes.map((node, at) => (nodeSites[at] === site ? node.capacity : 0)));
    const costs = nodeSites.map((from) => network.cost(from, site)).filter(Number.isFinite);
    return capacity > 0 ? [{ site, capacity, distance: sum(costs) / costs.length }] : [];
  });
  const meanDistance = sum(sites.map(({ distance }) => distance)) / (sites.length || 1);
  const origins = new Set(services.flatMap(({ origins }) => origins.map(({ site }) => site)));

  return [...origins].slice(0, MAX_RINGS).map((origin) => {
    const exit = network.indexOf(origin);
    // An origin without a site lies beyond the farthest node.
    const premium = Math.max(0, originCost - 1) + (exit < 0 ? 2 * meanDistance : 0);
    const width = premium > 0 ? premium / (premium + HALF_WAY_DISTANCES * meanDistance) : 0;
    const shares = shareOut(
      inOrderOfChoice(sites, ({ site }) => (exit < 0 ? 0 : network.cost(site, exit))),
      width,
    );
    return { origin, width, shares: nodeSites.map((site) => shares.get(site) ?? 0) };
  });
}

/** The site nearest to the origin, and then those that make the shortest way from a viewer to it. */
function inOrderOfChoice(sites: readonly RingSite[], costToOrigin: (site: RingSite) => number): RingSite[] {
  const way = (site: RingSite) => site.distance + costToOrigin(site);
  const byWay = sites.filter((site) => way(site) < Infinity).sort((a, b) => way(a) - way(b));
  const [nearest] = byWay.toSorted((a, b) => costToOrigin(a) - costToOrigin(b));
  return nearest ? [nearest, ...byWay.filter((site) => site !== nearest)] : [];
}

/** The part of each site's space that the ring takes, until it has `width` of the whole. */
function shareOut(sites: readonly RingSite[], width: number): Map<number, number> {
  const total = sum(sites.map(({ capacity }) => capacity));
  const most = Math.max(USUAL_NODE_SHARE, width);
  let wanted = Math.max(width * total, Math.min(most * (sites[0]?.capacity ?? 0), LEAST_RING_SHARE * total));
  const shares = new Map<number, number>();
  for (const { site, capacity } of sites) {
    const share = Math.min(most, Math.max(0, wanted) / capacity);
    wanted -= share * capacity;
    shares.set(site, Math.round(100 * share) / 100);
  }
  return shares;
}
