import { compareCosts, type Network } from '../topology/network.ts';

/** Where a service's origins attach, in order; undefined for one that every node reaches directly. */
export type OriginSites = readonly (string | undefined)[];

/** What a plan takes origins to cost. */
export interface OriginPricing {
  readonly originCost: number;
  /** How far away an origin without a site is taken to be, so that peers are preferred to it. */
  readonly outsideCost: number;
}

export interface OriginRoute {
  /** Index into the origin sites. */
  readonly origin: number;
  /** The site where the request leaves the network. */
  readonly exit: number;
  /** The links to the exit, and 1 for the link to the origin. */
  readonly hops: number;
  /** What planning and routing weigh a holder against. */
  readonly price: number;
}

/** The cheapest origin from a site; of equals, the one with the fewest links and then the first listed. */
export function nearestOrigin(
  network: Network,
  pricing: OriginPricing,
  from: number,
  originSites: OriginSites,
): OriginRoute {
  let best: OriginRoute = { origin: 0, exit: from, hops: 1, price: pricing.outsideCost + pricing.originCost };
  let bestLinks = Infinity;
  for (const [origin, name] of originSites.entries()) {
    const site = network.indexOf(name);
    const attached = from >= 0 && site >= 0 && network.cost(from, site) < Infinity;
    const exit = attached ? site : from;
    const cost = attached ? network.cost(from, exit) : 0;
    const links = attached ? network.linkCount(from, exit) : network.sites.length;
    const price = (attached ? network.price(from, exit) : pricing.outsideCost) + pricing.originCost;
    if (origin > 0 && (compareCosts(price, best.price) || links - bestLinks) >= 0) continue;
    best = { origin, exit, hops: cost + 1, price };
    bestLinks = links;
  }
  return best;
}

/** A holder that costs as much as the origin wins, since it spares transit. */
export function beatsOrigin(cost: number, origin: OriginRoute): boolean {
  return compareCosts(cost, origin.price) <= 0;
}
