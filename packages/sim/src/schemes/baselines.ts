// The schemes without a plan. Their stores are the product's cache with one of its two areas turned off.
import { type CacheItem, type Claims, HybridCache, type Piece } from '@colorcdn/core';
import type { Deployment } from '../run/deployment.ts';
import { byHash, colorsInUse, enRoute, ownEdgeOnly, straightToOrigin } from './routes.ts';
import type { KnownDemand, Layout, Scheme, Store } from './scheme.ts';

const ALL_RECENCY: Claims = { lruShare: 1, lendsSpace: false, claimOn: () => ({ kind: 'none' }) };

function storeOf(capacity: number, claims: Claims): Store {
  return new HybridCache<CacheItem>({ capacity, claims, eviction: 'lru', onEvict() {} });
}

function lruStores({ nodes }: Deployment): Store[] {
  return nodes.map(({ capacity }) => storeOf(capacity, ALL_RECENCY));
}

/** Perfect LFU: a slice's count outlives its eviction. */
function lfuStore(capacity: number): Store {
  const counts = new Map<Piece, number>();
  const claimOn = (slice: Piece) => ({ kind: 'tagged', worth: counts.get(slice) ?? 0 }) as const;
  const store = storeOf(capacity, { lruShare: 0, lendsSpace: false, claimOn });
  return {
    admit: (slice) => store.admit(slice),
    has: (slice) => store.has(slice),
    touch(slice) {
      counts.set(slice, (counts.get(slice) ?? 0) + 1);
      return store.touch(slice);
    },
  };
}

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
    holdings: mostPopular(deployment, demand, () => false),
  }),
};

export const lru: Scheme = {
  start: (deployment) => ({ route: ownEdgeOnly, stores: lruStores(deployment) }),
};

export const lruEnRoute: Scheme = {
  start: (deployment) => ({ route: enRoute(deployment), stores: lruStores(deployment) }),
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
    const colors = colorsInUse(deployment);
    const bears = (site: number, rank: number) =>
      deployment.blankPlan.nodes[site]?.color === colors[rank % colors.length];
    return { route: byHash(deployment), holdings: mostPopular(deployment, demand, bears) };
  },
};
