import type { Leg, NodePlan } from '@colorcdn/core';
import type { Deployment } from '../model/deployment.ts';
import type { HomeOf } from './hashing.ts';
import type { LookupPath } from './scheme.ts';

export const straightToOrigin: LookupPath = () => false;

export const ownEdgeOnly: LookupPath = (viewer, _piece, ask) => ask(viewer);

/** Every node on the shortest path to the origin. */
export function enRoute({ network, exits }: Deployment): LookupPath {
  const paths = exits.map((exit, site) => [site, ...network.path(site, exit)]);
  return (viewer, _piece, ask) => (paths[viewer] as number[]).some(ask);
}

export function homeOnly(homeOf: HomeOf): LookupPath {
  return (viewer, { content }, ask) => {
    const home = homeOf(viewer, content);
    return home >= 0 && ask(home);
  };
}

/** Every node on the shortest path to the content's home. */
export function enRouteToHome({ network }: Deployment, homeOf: HomeOf): LookupPath {
  return (viewer, { content }, ask) => {
    const home = homeOf(viewer, content);
    return ask(viewer) || (home >= 0 && network.path(viewer, home).some(ask));
  };
}

/** Each node decides the next hop, as an edge does. */
export function alongPlan(deployment: Deployment, views: readonly NodePlan[], firstLeg: Leg): LookupPath {
  const siteOf = new Map(deployment.nodes.map(({ id }, site) => [id, site]));
  const originSites = deployment.origins;
  return (viewer, piece, ask) => {
    const passed: number[] = [];
    const usable = (id: string) => !passed.includes(siteOf.get(id) as number);
    for (let at = viewer, leg = firstLeg; !ask(at); ) {
      passed.push(at);
      const hop = (views[at] as NodePlan).nextHop({ piece, originSites, leg, usable });
      if (hop.to === 'origin') return false;
      at = siteOf.get(hop.node) as number;
      leg = hop.leg;
    }
    return true;
  };
}
