import type { Leg, NodePlan } from '@colorcdn/core';
import type { Deployment } from '../run/deployment.ts';
import type { LookupPath } from './scheme.ts';

export const straightToOrigin: LookupPath = () => false;

export const ownEdgeOnly: LookupPath = (viewer, _piece, ask) => ask(viewer);

/** Every node on the shortest path to the origin. */
export function enRoute({ network, exits }: Deployment): LookupPath {
  const paths = exits.map((exit, site) => [site, ...network.path(site, exit)]);
  return (viewer, _piece, ask) => (paths[viewer] as number[]).some(ask);
}

/** Only the nearest node of one color: the content's number modulo the colors in use. */
export function byHash(deployment: Deployment): LookupPath {
  const coloredNodes = nearestOfEachColor(deployment);
  return (viewer, { content }, ask) => {
    const row = coloredNodes[viewer] as number[];
    const coloredNode = row[content % row.length] as number;
    return coloredNode >= 0 && ask(coloredNode);
  };
}

/** In rising order. A node without capacity bears none, and a small network has fewer than were asked for. */
export function colorsInUse({ blankPlan }: Deployment): number[] {
  const colors = blankPlan.nodes.filter(({ capacity }) => capacity > 0).map(({ color }) => color);
  return [...new Set(colors)].sort((a, b) => a - b);
}

/** For each site and each color in use, the nearest site with that color; -1 where there is no way to one. */
function nearestOfEachColor(deployment: Deployment): number[][] {
  const { network, blankPlan } = deployment;
  const groups = colorsInUse(deployment).map((color) =>
    blankPlan.nodes.flatMap((node, site) => (node.color === color && node.capacity > 0 ? site : [])),
  );
  return network.sites.map((_, from) =>
    groups.map((sites) =>
      sites.reduce((best, site) => (network.cost(from, site) < network.cost(from, best) ? site : best), -1),
    ),
  );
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
