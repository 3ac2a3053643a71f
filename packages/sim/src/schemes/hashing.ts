// The stock ways to give each content a home by hash.
import { hash32, type Plan, rendezvousHash } from '@colorcdn/core';
import type { Deployment } from '../model/deployment.ts';

/** The site where a viewer's site looks for a content; -1 where there is no way to one. */
export type HomeOf = (viewer: number, content: number) => number;

/** The nearest node of one color: the content's number modulo the colors in use. */
export function homesByColor({ network }: Deployment, plan: Plan): HomeOf {
  const groups = colorsInUse(plan).map((color) =>
    plan.nodes.flatMap((node, site) => (node.color === color && node.capacity > 0 ? site : [])),
  );
  const nearest = network.sites.map((_, from) =>
    groups.map((sites) =>
      sites.reduce((best, site) => (network.cost(from, site) < network.cost(from, best) ? site : best), -1),
    ),
  );
  return (viewer, content) => nearest[viewer]?.[content % groups.length] ?? -1;
}

/** In rising order. A node without capacity bears none, and a small network has fewer than were asked for. */
export function colorsInUse({ nodes }: Plan): number[] {
  const colors = nodes.filter(({ capacity }) => capacity > 0).map(({ color }) => color);
  return [...new Set(colors)].sort((a, b) => a - b);
}

interface Ring {
  members: { site: number; capacity: number; seed: number }[];
  /** By content, once worked out. */
  homes: Map<number, number>;
}

/** One node of all that the viewer's site can reach. Each gets contents in proportion to its capacity. */
export function homesOnRing({ network, nodes }: Deployment): HomeOf {
  const rings = new Map<string, Ring>();
  const members = nodes.map(({ id, capacity }, site) => ({ site, capacity, seed: hash32(id) }));
  const ringBySite = nodes.map((_, from) => {
    const reachable = members.filter(
      ({ site, capacity }) => capacity > 0 && network.cost(from, site) < Infinity,
    );
    const key = reachable.map(({ site }) => site).join();
    const ring = rings.get(key) ?? { members: reachable, homes: new Map() };
    rings.set(key, ring);
    return ring;
  });
  return (viewer, content) => {
    const { members, homes } = ringBySite[viewer] as Ring;
    const home = homes.get(content) ?? rendezvousHash(members, content)?.site ?? -1;
    homes.set(content, home);
    return home;
  };
}
