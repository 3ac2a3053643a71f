import type { Piece } from '@colorcdn/core';
import type { Deployment } from '../model/deployment.ts';
import type { Outcome } from '../model/scenario.ts';
import { ownEdgeOnly } from '../schemes/routes.ts';
import type { KnownDemand, Layout } from '../schemes/scheme.ts';
import { Accounting } from './accounting.ts';

/** Routes every rank from every site, when each node has exactly what the layout gives it. */
export function expectation(deployment: Deployment, layout: Layout, demand: KnownDemand): Outcome {
  const { route, routeOfUnheld = ownEdgeOnly, routesByContent, holdings, ...planned } = layout;
  // Ranks that take the same ways are routed together.
  const groups = new Map<string, { piece: Piece; holders: Set<number>; share: number }>();
  for (const [rank, { piece, holders }] of holdings.entries()) {
    const key = routesByContent && holders.length > 0 ? `rank ${rank}` : holders.join();
    const group = groups.get(key) ?? { piece, holders: new Set(holders), share: 0 };
    group.share += demand.ranks[rank] ?? 0;
    groups.set(key, group);
  }
  const accounting = new Accounting(deployment);
  for (const { piece, holders, share } of groups.values()) {
    // With the whole capacity colored there is no room for homes, so no detour to one.
    const way = holders.size > 0 ? route : routeOfUnheld;
    for (const [viewer, weight] of demand.sites.entries()) {
      const amount = { bytes: share * weight, requests: share * weight };
      accounting.deliver(way, viewer, piece, amount, (site) => holders.has(site));
    }
  }
  const placement = placementOf(
    deployment,
    holdings.map(({ holders }) => holders),
  );
  return { ...accounting.summary(), exact: true, requests: 0, timeline: [], placement, ...planned };
}

export function placementOf({ nodes }: Deployment, holdersByRank: readonly (readonly number[])[]) {
  const placement = nodes.map(({ site }): [string, number[]] => [site, []]);
  for (const [rank, holders] of holdersByRank.entries()) {
    for (const holder of holders) placement[holder]?.[1].push(rank + 1);
  }
  return Object.fromEntries(placement);
}
