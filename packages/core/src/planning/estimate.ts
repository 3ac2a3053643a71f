import { beatsOrigin } from '../routing/origins.ts';
import { TrafficMatrix } from '../topology/link-loads.ts';
import { MIN_POPULARITY } from './demand-totals.ts';
import type { FallbackRoute } from './home-model.ts';
import type { Item } from './items.ts';
import type { DemandPoint, NetworkModel, OriginRoutes } from './network-model.ts';
import type { Plan } from './plan.ts';
import { type Holders, NOBODY, type Placement } from './tags.ts';

export type Estimate = Required<Plan['estimate']>;

/** The contents that share their origins and holders. Bytes delivered are by region, as if all viewers were its own. */
interface HeldDemand {
  readonly holders: Holders;
  readonly rare: number[];
  readonly repeated: number[];
}

/**
 * The traffic that the counted demand would cause once every holder has its contents. A content without a tag
 * comes from the origin, unless it is asked for repeatedly and its home has room. Recency areas are left out.
 */
export function estimate(model: NetworkModel, items: readonly Item[], placement: Placement): Estimate {
  const groups = new Map<OriginRoutes, Map<Holders, HeldDemand>>();
  const regions = model.regions.names.length;
  let bytes = 0;
  for (let at = 0; at < items.length; at++) {
    const { service, size, popularity, regionalWeights } = items[at] as Item;
    const routes = model.originRoutes(service);
    const holders = placement[at] ?? NOBODY;
    let demand = groups.get(routes)?.get(holders);
    if (!demand) {
      demand = { holders, rare: new Array(regions).fill(0), repeated: new Array(regions).fill(0) };
      groups.set(routes, (groups.get(routes) ?? new Map()).set(holders, demand));
    }
    bytes += size * popularity;
    const byRegion = popularity < MIN_POPULARITY ? demand.rare : demand.repeated;
    for (let region = 0; region < regions; region++) {
      (byRegion[region] as number) += size * popularity * (regionalWeights[region] ?? 1);
    }
  }
  const traffic = new Traffic(model);
  for (const [routes, byHolders] of groups) {
    const demands = [...byHolders.values()];
    for (const [node, route] of routes.entries())
      traffic.add(model.demandPoints[node] as DemandPoint, route, demands);
  }
  return traffic.perByte(bytes || 1);
}

class Traffic {
  readonly #model: NetworkModel;
  readonly #matrix: TrafficMatrix;
  #hopBytes = 0;
  #originBytes = 0;

  constructor(model: NetworkModel) {
    this.#model = model;
    this.#matrix = new TrafficMatrix(model.network);
  }

  /** Adds one node's viewers, for the contents that share their origins. */
  add(viewers: DemandPoint, origin: FallbackRoute, demands: readonly HeldDemand[]): void {
    const { site, share, nearest } = viewers;
    const { fromHolders, rare, repeated } = splitBySource(viewers, origin, demands);
    for (const [place, bytes] of fromHolders.entries()) {
      if (bytes === 0) continue;
      const holder = this.#model.demandPoints[nearest[place] as number] as DemandPoint;
      this.#hopBytes += share * bytes * this.#model.network.cost(site, holder.site);
      this.#matrix.add(site, holder.site, share * bytes);
    }
    const { toHome = 0, onward = origin.hops, missRate = 1, members } = origin.home ?? {};
    const [unheld, missed] = [share * (rare + repeated), share * (rare + missRate * repeated)];
    this.#hopBytes += unheld * toHome + missed * onward;
    this.#originBytes += missed;
    for (const home of members ?? [{ site, exit: origin.exit, share: 1 }]) {
      this.#matrix.add(site, home.site, home.share * unheld);
      this.#matrix.add(home.site, home.exit, home.share * missed);
    }
  }

  perByte(delivered: number): Estimate {
    return {
      hops: this.#hopBytes / delivered,
      originShare: Math.min(1, this.#originBytes / delivered),
      loads: this.#matrix.loads(delivered).map((load) => Number(load.toPrecision(4))),
    };
  }
}

/** The bytes that come from each holder, by its place in `nearest`, and those for which no holder is asked. */
function splitBySource(
  { region, nearest, costs }: DemandPoint,
  origin: FallbackRoute,
  demands: readonly HeldDemand[],
) {
  const places = new Uint16Array(nearest.length);
  for (let place = 0; place < nearest.length; place++) places[nearest[place] as number] = place;
  const reach = costs.findLastIndex((cost) => beatsOrigin(cost, origin)) + 1;
  const split = { fromHolders: new Float64Array(reach), rare: 0, repeated: 0 };
  for (const { holders, rare, repeated } of demands) {
    let place = reach;
    for (const holder of holders) place = Math.min(place, places[holder] as number);
    if (place < reach) {
      (split.fromHolders[place] as number) += (rare[region] as number) + (repeated[region] as number);
    } else {
      split.rare += rare[region] as number;
      split.repeated += repeated[region] as number;
    }
  }
  return split;
}
