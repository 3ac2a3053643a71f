import type { Config } from '../config/config.ts';
import type { ContentDemand } from '../demand/demand.ts';
import { nearestOrigin, type OriginPricing, type OriginRoute } from '../routing/origins.ts';
import { sum } from '../sum.ts';
import type { Network } from '../topology/network.ts';
import type { Plan, PlanNode } from './plan.ts';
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
  /** All nodes, nearest first, and the link cost to each of them in that order. */
  readonly nearest: Uint16Array;
  readonly costs: Float64Array;
}

/** The route to the origin from each node. Services with the same origin sites share one array. */
export type OriginRoutes = readonly OriginRoute[];

type ModelConfig = Pick<Config, 'sites' | 'services'> & { coloring: Pick<Plan, 'lruShare' | 'originCost'> };

/** The network as placement sees it: who asks, how far each node is, and how much it can hold. */
export class NetworkModel implements OriginPricing {
  readonly network: Network;
  readonly nodes: readonly PlanNode[];
  /** The bytes in each node's colored area. */
  readonly areas: readonly number[];
  readonly demandPoints: readonly DemandPoint[];
  readonly tiers: Tiers;
  readonly regions: Regions;
  readonly originCost: number;
  readonly outsideCost: number;
  readonly #routesByService = new Map<string, OriginRoutes>();
  readonly #routesOutside: OriginRoutes;

  constructor(
    network: Network,
    nodes: readonly PlanNode[],
    { sites: described, services, coloring }: ModelConfig,
    demand: readonly ContentDemand[],
  ) {
    this.network = network;
    this.nodes = nodes;
    this.areas = nodes.map(({ capacity }) => capacity - capacity * coloring.lruShare);
    const sites = nodes.map(({ site }) => network.indexOf(site));
    this.tiers = new Tiers(described);
    this.regions = new Regions(
      nodes.map(({ id, site }) => ({ id, region: described[network.indexOf(site)]?.region })),
      demand,
    );
    const shares = demandShares(nodes, this.tiers, demand);
    this.demandPoints = nodes.map(({ id, site }, at) => ({
      ...viewFrom(network, network.indexOf(site), sites),
      region: this.regions.indexOf(id),
      share: shares[at] ?? 0,
    }));
    this.originCost = coloring.originCost;
    this.outsideCost = Math.max(
      0,
      ...this.demandPoints.map(({ costs }) => costs.findLast(Number.isFinite) ?? 0),
    );
    this.#routesOutside = sites.map((site) => nearestOrigin(network, this, site, []));

    const routesBySites = new Map<string, OriginRoutes>();
    for (const { id, origins } of services) {
      const originSites = origins.map(({ site }) => site);
      const key = originSites.join();
      const routes =
        routesBySites.get(key) ?? sites.map((site) => nearestOrigin(network, this, site, originSites));
      routesBySites.set(key, routes);
      this.#routesByService.set(id, routes);
    }
  }

  /** The median colored area. */
  get typicalArea(): number {
    return this.areas.toSorted((a, b) => a - b)[this.areas.length >> 1] ?? 0;
  }

  originRoutes(service: string): OriginRoutes {
    return this.#routesByService.get(service) ?? this.#routesOutside;
  }
}

function viewFrom(network: Network, site: number, nodeSites: readonly number[]) {
  const costs = Float64Array.from(nodeSites, (other) => network.cost(site, other));
  const nearest = Uint16Array.from(nodeSites.keys()).sort((a, b) => (costs[a] ?? 0) - (costs[b] ?? 0));
  return { site, nearest, costs: costs.sort() };
}

function demandShares(nodes: readonly PlanNode[], tiers: Tiers, demand: readonly ContentDemand[]): number[] {
  const bytes = new Map(nodes.map(({ id }) => [id, 0]));
  let requests = 0;
  for (const content of demand) {
    requests += content.requests;
    for (const [node, delivered] of Object.entries(content.bytesByNode)) {
      const before = bytes.get(node);
      if (before !== undefined) bytes.set(node, before + delivered);
    }
  }
  const requestsPerByte = requests / (sum(bytes.values()) || 1);
  const lowest = Math.min(...nodes.map(({ site }) => tiers.of(site)));
  const weights = nodes.map(
    ({ id, site }) =>
      (bytes.get(id) ?? 0) * requestsPerByte + (tiers.of(site) === lowest ? PRIOR_REQUESTS : 0),
  );
  const total = sum(weights);
  return weights.map((weight) => weight / total);
}
