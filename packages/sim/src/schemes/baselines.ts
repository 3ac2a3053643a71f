// The schemes without a plan that have one stock cache at each node.
import type { Deployment } from '../model/deployment.ts';
import { colorsInUse, homesByColor } from './hashing.ts';
import { mostRequested } from './most-requested.ts';
import { enRoute, homeOnly, ownEdgeOnly, straightToOrigin } from './routes.ts';
import type { KnownDemand, Layout, NodeCache, Scheme } from './scheme.ts';
import { lfuStore, lruStore, tinyLfuStore } from './stores.ts';

const lruStores = ({ nodes }: Deployment): NodeCache[] => nodes.map(({ capacity }) => lruStore(capacity));

const byHash = (deployment: Deployment) => homeOnly(homesByColor(deployment, deployment.blankPlan));

/** Each node keeps the most popular of the ranks that it may keep. */
function mostPopular(
  { nodes }: Deployment,
  { ranks }: KnownDemand,
  mayKeep: (site: number, rank: number) => boolean,
): Layout['holdings'] {
  const holdings = ranks.map((_, rank) => ({ piece: { content: rank, piece: 0 }, holders: [] as number[] }));
  const ranking = [...ranks.keys()].sort((a, b) => (ranks[b] as number) - (ranks[a] as number));
  for (const [site, { capacity }] of nodes.entries()) {
    const kept = ranking.filter((rank) => mayKeep(site, rank)).slice(0, capacity);
    for (const rank of kept) holdings[rank]?.holders.push(site);
  }
  return holdings;
}

export const none: Scheme = {
  start: () => ({ route: straightToOrigin, stores: [] }),
  settle: (deployment, demand) => ({
    route: straightToOrigin,
    routeOfUnheld: straightToOrigin,
    holdings: mostPopular(deployment, demand, () => false),
  }),
};

export const lru: Scheme = {
  start: (deployment) => ({ route: ownEdgeOnly, stores: lruStores(deployment) }),
};

export const lruEnRoute: Scheme = {
  start: (deployment) => ({ route: enRoute(deployment), stores: lruStores(deployment) }),
};

export const tinyLfuEnRoute: Scheme = {
  start: (deployment) => ({
    route: enRoute(deployment),
    stores: deployment.nodes.map(({ capacity }) => tinyLfuStore(capacity)),
  }),
  settle(deployment, demand) {
    const route = enRoute(deployment);
    const areas = deployment.nodes.map(({ capacity }) => [{ places: capacity, accepts: () => true }]);
    return { route, routeOfUnheld: route, holdings: mostRequested(areas, route, demand) };
  },
};

export const lfu: Scheme = {
  start: ({ nodes }) => ({ route: ownEdgeOnly, stores: nodes.map(({ capacity }) => lfuStore(capacity)) }),
  settle: (deployment, demand) => ({
    route: ownEdgeOnly,
    holdings: mostPopular(deployment, demand, () => true),
  }),
};

export const hash: Scheme = {
  start: (deployment) => ({ route: byHash(deployment), stores: lruStores(deployment) }),
  settle(deployment, demand) {
    const colors = colorsInUse(deployment.blankPlan);
    const bears = (site: number, rank: number) =>
      deployment.blankPlan.nodes[site]?.color === colors[rank % colors.length];
    return { route: byHash(deployment), holdings: mostPopular(deployment, demand, bears) };
  },
};
