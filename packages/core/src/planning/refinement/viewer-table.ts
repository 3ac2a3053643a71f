import type { OriginRoutes } from '../network-model.ts';
import type { ViewerGroup } from './viewers.ts';

/** By group: what an origin fetch costs it, and how many nodes cost it no more than that. */
export interface OriginReach {
  readonly prices: Float64Array;
  readonly reaches: Uint16Array;
}

/** Viewer groups in a few flat arrays. Placement reads them billions of times, and would wait for scattered memory. */
export class ViewerTable {
  readonly shares: Float64Array;
  readonly regions: Uint16Array;
  /** How many nodes each group counts as on the search's clock. */
  readonly nodeCounts: Uint16Array;
  /** These three have a row for each group, with an entry for each node. The first two are as in a `DemandPoint`. */
  readonly nearest: Uint16Array;
  readonly costs: Float64Array;
  /** Where each node stands in `nearest`. */
  readonly places: Uint16Array;
  readonly #groups: readonly ViewerGroup[];
  readonly #origins = new Map<OriginRoutes, OriginReach>();

  constructor(groups: readonly ViewerGroup[], nodes: number) {
    this.#groups = groups;
    this.shares = Float64Array.from(groups, ({ share }) => share);
    this.regions = Uint16Array.from(groups, ({ region }) => region);
    this.nodeCounts = Uint16Array.from(groups, (group) => group.nodes);
    this.nearest = new Uint16Array(groups.length * nodes);
    this.costs = new Float64Array(groups.length * nodes);
    this.places = new Uint16Array(groups.length * nodes);
    for (const [group, { nearest, costs }] of groups.entries()) {
      const row = group * nodes;
      this.nearest.set(nearest, row);
      this.costs.set(costs, row);
      for (let place = 0; place < nodes; place++) this.places[row + (nearest[place] as number)] = place;
    }
  }

  reachOf(routes: OriginRoutes): OriginReach {
    const known = this.#origins.get(routes);
    if (known) return known;
    const prices = Float64Array.from(this.#groups, ({ node }) => routes[node]?.price ?? 0);
    const reaches = Uint16Array.from(
      this.#groups,
      ({ costs }, group) => costs.findLastIndex((cost) => cost <= (prices[group] as number)) + 1,
    );
    this.#origins.set(routes, { prices, reaches });
    return { prices, reaches };
  }
}
