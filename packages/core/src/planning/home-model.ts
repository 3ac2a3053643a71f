// What the homes mean for placement: the space that they need, and what a content without a tag then costs.
import type { OriginRoute } from '../routing/origins.ts';
import { sum } from '../sum.ts';
import type { Network } from '../topology/network.ts';
import type { HomeRing } from './plan.ts';

/** Homes also keep what is not counted yet, and what just fails to get a tag. */
const SPACE_PER_RARE_BYTE = 1.5;
/** A ring this wide keeps nearly all that is asked for repeatedly. */
const AMPLE_WIDTH = 0.4;
const LEAST_MISS_RATE = 0.05;

/** The way of a node's miss through the homes, as a mean over the contents. */
export interface HomeRoute {
  readonly toHome: number;
  /** From the home to the origin, with 1 for the last link. */
  readonly onward: number;
  /** For a content that is asked for repeatedly. */
  readonly missRate: number;
  /** Each home's site, the site of its origin, and its part of the contents. */
  readonly members: readonly { site: number; exit: number; share: number }[];
}

export interface FallbackRoute extends OriginRoute {
  readonly home?: HomeRoute;
}

export class HomeModel {
  /** The bytes of each node's colored area that get no tags. */
  readonly reserved: number[];
  readonly #network: Network;
  readonly #sites: readonly number[];
  readonly #areas: readonly number[];
  /** How much of its space each ring needs, from 0 to 1. */
  readonly #needs: Map<HomeRing, number>;

  /** `sites` and `areas` are by node. `ringsOf` gives the rings of a service's origins. */
  constructor(
    network: Network,
    { sites, areas }: { sites: readonly number[]; areas: readonly number[] },
    ringsOf: (service: string) => readonly HomeRing[],
    rareBytesByService: ReadonlyMap<string, number>,
  ) {
    this.#network = network;
    this.#sites = sites;
    this.#areas = areas;
    const rareBytes = new Map<HomeRing, number>();
    for (const [service, size] of rareBytesByService) {
      const rings = ringsOf(service);
      for (const ring of rings) rareBytes.set(ring, (rareBytes.get(ring) ?? 0) + size / rings.length);
    }
    this.#needs = new Map(
      [...rareBytes].map(([ring, bytes]) => [
        ring,
        Math.min(1, (SPACE_PER_RARE_BYTE * bytes) / (sum(this.#spaceOf(ring)) || 1)),
      ]),
    );
    // Rings that overlap share a node's space.
    this.reserved = areas.map((area, node) => {
      const shares = [...this.#needs].map(([ring, need]) => [ring.shares[node] ?? 0, need] as const);
      const widest = Math.max(0, ...shares.map(([share]) => share));
      return area * Math.min(widest, sum(shares.map(([share, need]) => share * need)));
    });
  }

  missRateOf(ring: HomeRing): number | undefined {
    const coverage = (this.#needs.get(ring) ?? 0) * Math.min(1, ring.width / AMPLE_WIDTH);
    return coverage > 0 ? 1 - (1 - LEAST_MISS_RATE) * coverage : undefined;
  }

  /** Prices each node's route to an origin as a miss that asks the home first. `routes` are by node. */
  viaHomes(
    routes: readonly OriginRoute[],
    ringOf: (route: OriginRoute) => HomeRing | undefined,
  ): FallbackRoute[] {
    const membersByRing = new Map<HomeRing, HomeRoute['members']>();
    return routes.map((route, node) => {
      const ring = ringOf(route);
      const missRate = ring && this.missRateOf(ring);
      if (!ring || missRate === undefined) return route;
      const space = this.#spaceOf(ring);
      const mean = (read: (home: number) => number) =>
        sum(space.map((bytes, home) => (bytes > 0 ? bytes * read(home) : 0))) / sum(space);
      const siteOf = (at: number) => this.#sites[at] ?? -1;
      const toHome = mean((home) => this.#network.cost(siteOf(node), siteOf(home)));
      const price =
        mean((home) => this.#network.price(siteOf(node), siteOf(home))) +
        missRate * mean((home) => routes[home]?.price ?? 0);
      if (!(price < route.price)) return route;
      const members = membersByRing.get(ring) ?? this.#membersOf(space, routes);
      membersByRing.set(ring, members);
      const onward = mean((home) => routes[home]?.hops ?? 0);
      return { ...route, price, home: { toHome, missRate, onward, members } };
    });
  }

  #membersOf(space: readonly number[], routes: readonly OriginRoute[]): HomeRoute['members'] {
    const total = sum(space);
    return this.#sites
      .map((site, node) => ({ site, exit: routes[node]?.exit ?? site, share: (space[node] ?? 0) / total }))
      .filter(({ share }) => share > 0);
  }

  #spaceOf({ shares }: HomeRing): number[] {
    return this.#areas.map((area, node) => area * (shares[node] ?? 0));
  }
}
