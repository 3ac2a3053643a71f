import type { Config } from '../config/config.ts';
import { ringFor } from '../routing/home-rings.ts';
import { nearestOrigin, type OriginPricing, type OriginSites } from '../routing/origins.ts';
import { sum } from '../sum.ts';
import type { Network } from '../topology/network.ts';
import type { DemandTotals } from './demand-totals.ts';
import { type FallbackRoute, HomeModel } from './home-model.ts';
import type { HomeRing, Plan, PlanNode } from './plan.ts';
import { Regions } from './regions.ts';
import { Tiers } from './tiers.ts';

/** Requests that each node of the lowest tier is credited with, so that a new or quiet one is still planned for. */
const PRIOR_REQUESTS = 2;

/** A node as the place where viewers' requests start. */
export interface DemandPoint {
  readonly site: number;
  /** An index into the model's regions. */
  readonly region: number;
  /** Its part of all demand. */
  readonly share: number;
  /** All nodes, nearest first, and the link cost, with tolls, to each of them in that order. */
  readonly nearest: Uint16Array;
  readonly costs: Float64Array;
}

/** The route to the origin from each node. Services with the same origin sites share one array. */
export type OriginRoutes = readonly FallbackRoute[];

type ModelConfig = Pick<Config, 'sites' | 'services'> & {
  coloring: Pick<Plan, 'lruShare' | 'originCost'>;
  homes?: readonly HomeRing[] | undefined;
};

/** The network as placement sees it: who asks, how far each node is, and how much it can hold. */
export class NetworkModel implements OriginPricing {
  readonly network: Network;
  readonly nodes: readonly PlanNode[];
  /** The bytes of each node's colored area that tags may fill. */
  readonly areas: readonly number[];
  /** The median colored area. */
  readonly typicalArea: number;
  readonly demandPoints: readonly DemandPoint[];
  /** The rings, each with the miss rate that placement counts on. */
  readonly homes: HomeRing[];
  readonly tiers: Tiers;
  readonly regions: Regions;
  readonly originCost: number;
  readonly outsideCost: number;
  readonly #routesByService = new Map<string, OriginRoutes>();
  readonly #routesOutside: OriginRoutes;

  constructor(
    network: Network,
    nodes: readonly PlanNode[],
    { sites: described, services, coloring, homes = [] }: ModelConfig,
    totals: DemandTotals,
  ) {
    this.network = network;
    this.nodes = nodes;
    const sites = nodes.map(({ site }) => network.indexOf(site));
    const colored = nodes.map(({ capacity }) => capacity - capacity * coloring.lruShare);
    const ringsByService = new Map(
      services.map(({ id, origins }) => [
        id,
        [...new Set(origins.flatMap(({ site }) => ringFor(homes, network, site) ?? []))],
      ]),
    );
    const homeModel = new HomeModel(
      network,
      { sites, areas: colored },
      (id) => ringsByService.get(id) ?? [],
      totals.rareBytesByService,
    );
    this.homes = homes.map((ring) => {
      const missRate = homeModel.missRateOf(ring);
      return missRate === undefined ? ring : { ...ring, missRate };
    });
    this.areas = colored.map((area, node) => area - (homeModel.reserved[node] ?? 0));
    this.typicalArea = colored.toSorted((a, b) => a - b)[colored.length >> 1] ?? 0;
    this.tiers = new Tiers(described);
    this.regions = new Regions(
      nodes.map(({ id, site }) => ({ id, region: described[network.indexOf(site)]?.region })),
      totals,
    );
    const shares = demandShares(nodes, this.tiers, totals);
    this.demandPoints = sites.map((site, at) => ({
      site,
      ...byRisingCost(Float64Array.from(sites, (other) => network.price(site, other))),
      region: this.regions.indexOf(nodes[at]?.id ?? ''),
      share: shares[at] ?? 0,
    }));
    this.originCost = coloring.originCost;
    this.outsideCost = Math.max(
      0,
      ...this.demandPoints.map(({ costs }) => costs.findLast(Number.isFinite) ?? 0),
    );
    this.#routesOutside = sites.map((site) => nearestOrigin(network, this, site, []));

    const routesTo = (originSites: OriginSites) =>
      homeModel.viaHomes(
        sites.map((site) => nearestOrigin(network, this, site, originSites)),
        ({ origin }) => ringFor(homes, network, originSites[origin]),
      );
    const routesBySites = new Map<string, OriginRoutes>();
    for (const { id, origins } of services) {
      const originSites = origins.map(({ site }) => site);
      const key = originSites.join();
      const routes = routesBySites.get(key) ?? routesTo(originSites);
      routesBySites.set(key, routes);
      this.#routesByService.set(id, routes);
    }
  }

  originRoutes(service: string): OriginRoutes {
    return this.#routesByService.get(service) ?? this.#routesOutside;
  }
}

/** Sorts the costs to the nodes in place. */
export function byRisingCost(costs: Float64Array): Pick<DemandPoint, 'nearest' | 'costs'> {
  const nearest = Uint16Array.from(costs.keys()).sort((a, b) => (costs[a] ?? 0) - (costs[b] ?? 0));
  return { nearest, costs: costs.sort() };
}

function demandShares(nodes: readonly PlanNode[], tiers: Tiers, totals: DemandTotals): number[] {
  const requestsPerByte = totals.requests / (sum(nodes.map(({ id }) => totals.bytesAt(id))) || 1);
  const lowest = Math.min(...nodes.map(({ site }) => tiers.of(site)));
  const weights = nodes.map(
    ({ id, site }) => totals.bytesAt(id) * requestsPerByte + (tiers.of(site) === lowest ? PRIOR_REQUESTS : 0),
  );
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}
