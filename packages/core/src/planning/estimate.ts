import { beatsOrigin } from '../routing/origins.ts';
import { TrafficMatrix } from '../topology/link-loads.ts';
import { MIN_POPULARITY } from './home-model.ts';
import type { Item } from './items.ts';
import type { NetworkModel, OriginRoutes } from './network-model.ts';
import type { Plan } from './plan.ts';
import { type Holders, NOBODY, type Placement } from './tags.ts';

export type Estimate = Required<Plan['estimate']>;

/** Bytes delivered, as if all viewers were those of one region. */
type RegionDemand = Record<'rare' | 'repeated', number>;

/**
 * The traffic that the counted demand would cause once every holder has its contents. A content without a tag
 * comes from the origin, unless it is asked for repeatedly and its home has room. Recency areas are left out.
 */
export function estimate(model: NetworkModel, items: readonly Item[], placement: Placement): Estimate {
  const groups = new Map<OriginRoutes, Map<Holders, RegionDemand[]>>();
  let bytes = 0;
  for (const [at, { service, size, popularity, regionalWeights }] of items.entries()) {
    const routes = model.originRoutes(service);
    const holders = placement[at] ?? NOBODY;
    const byHolders = groups.get(routes) ?? new Map<Holders, RegionDemand[]>();
    const byRegion = byHolders.get(holders) ?? model.regions.names.map(() => ({ rare: 0, repeated: 0 }));
    groups.set(routes, byHolders.set(holders, byRegion));
    bytes += size * popularity;
    const kind = popularity < MIN_POPULARITY ? 'rare' : 'repeated';
    for (const [region, demand] of byRegion.entries()) {
      demand[kind] += size * popularity * (regionalWeights[region] ?? 1);
    }
  }
  const traffic = new Traffic(model);
  for (const [routes, byHolders] of groups) traffic.add(routes, byHolders);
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

  /** Adds the contents that share their origins. */
  add(routes: OriginRoutes, byHolders: ReadonlyMap<Holders, RegionDemand[]>): void {
    const { demandPoints, network } = this.#model;
    const misses = demandPoints.map(() => ({ toHome: 0, onward: 0 }));
    const holds = new Uint8Array(demandPoints.length);
    for (const [holders, byRegion] of byHolders) {
      holds.fill(0);
      for (const node of holders) holds[node] = 1;
      for (const [node, { site, share, region, nearest, costs }] of demandPoints.entries()) {
        const [origin, demand, miss] = [routes[node], byRegion[region], misses[node]];
        if (!origin || !demand || !miss) continue;
        let at = holders.length > 0 ? 0 : nearest.length;
        while (at < nearest.length && !holds[nearest[at] as number]) at++;
        const [price, holderSite] = [costs[at] ?? Infinity, demandPoints[nearest[at] ?? -1]?.site ?? site];
        const { toHome = 0, onward = origin.hops, missRate = 1 } = origin.home ?? {};
        const asked = share * (demand.rare + demand.repeated);
        const held = beatsOrigin(price, origin);
        const missed = held ? 0 : share * (demand.rare + missRate * demand.repeated);
        this.#hopBytes += asked * (held ? network.cost(site, holderSite) : toHome) + missed * onward;
        this.#originBytes += missed;
        if (held) this.#matrix.add(site, holderSite, asked);
        else miss.toHome += asked;
        miss.onward += missed;
      }
    }
    for (const [node, { site }] of demandPoints.entries()) {
      const { exit = site, home } = routes[node] ?? {};
      const { toHome = 0, onward = 0 } = misses[node] ?? {};
      for (const each of home?.members ?? [{ site, exit, share: 1 }]) {
        this.#matrix.add(site, each.site, each.share * toHome);
        this.#matrix.add(each.site, each.exit, each.share * onward);
      }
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
