import {
  arcCapacities,
  type Coloring,
  type ContentDemand,
  coloringSchema,
  InputError,
  makePlan,
  Network,
  NodePlan,
  type Plan,
  type PlanInput,
  parseInput,
  quote,
  serviceSchema,
} from '@colorcdn/core';
import type { Topology } from '../inputs.ts';
import type { Scenario } from './scenario.ts';

/** The one service. Nothing is fetched from its URL. */
export const SERVICE = serviceSchema.parse({
  id: 'vod',
  hosts: ['*'],
  origins: [{ url: 'http://origin.invalid' }],
});

const DEFAULT_LOCAL_SHARE = 0.25;
export const DEFAULT_PEAK = 100e9;

type PlanRequest = Pick<PlanInput, 'previous' | 'routing' | 'now'> & {
  demand: readonly ContentDemand[];
  coloring: Partial<Coloring>;
};

/** A scenario's network with one node at each site. Sites and nodes go by the same indexes. */
export class Deployment {
  readonly topology: Topology;
  readonly network: Network;
  /** Of the network's arcs, if any link has one. */
  readonly capacities: readonly number[] | undefined;
  /** In bits a second. */
  readonly peak: number;
  readonly nodes: PlanInput['nodes'];
  readonly origins: readonly string[];
  readonly coloring: Coloring;
  readonly localShare: number;
  /** The paper's plan before any counts: the nodes' colors, and the ways to them and to the origins. */
  readonly blankPlan: Plan;
  /** For each site, the site of its nearest origin. */
  readonly exits: readonly number[];
  readonly #config: Omit<PlanInput['config'], 'coloring'>;

  constructor({
    topology,
    origins,
    capacity,
    siteCapacity,
    coloring = {},
    localShare,
    peak,
    ignoreLinkCapacities,
  }: Scenario) {
    this.topology = topology;
    this.network = Network.of(topology);
    this.capacities = arcCapacities(this.network, topology.links);
    this.peak = peak ?? DEFAULT_PEAK;
    this.origins = origins;
    this.coloring = parseInput(coloringSchema, coloring, 'coloring');
    this.localShare = localShare ?? DEFAULT_LOCAL_SHARE;
    if (!(this.localShare >= 0 && this.localShare < 1)) {
      throw new InputError(`local share: ${localShare} is not a share from 0 to below 1`);
    }
    this.#checkOrigins();
    for (const site of siteCapacity?.keys() ?? []) this.indexOf(site, 'site capacity');
    // Ids that look like integers would make sparse arrays of the counts by node.
    this.nodes = this.network.sites.map((site) => ({
      id: `edge-${site}`,
      site,
      capacity: siteCapacity?.get(site) ?? capacity,
    }));
    this.#config = {
      sites: topology.sites.map((site) => ({ ...site, networks: [] })),
      links: ignoreLinkCapacities ? topology.links.map(({ capacity, ...link }) => link) : topology.links,
      services: [
        { ...SERVICE, origins: origins.flatMap((site) => SERVICE.origins.map(({ url }) => ({ url, site }))) },
      ],
    };
    this.blankPlan = this.plan({ demand: [], coloring: { refine: false }, now: 0 });
    this.exits = this.viewsOf(this.blankPlan).map((view) => {
      const row = view.routingTable(origins).find((each) => each.to === 'origin');
      return this.network.indexOf(origins[row?.origin ?? 0]);
    });
  }

  /** Throws an InputError that starts with `place` for a site that the topology doesn't have. */
  indexOf(site: string, place: string): number {
    const index = this.network.indexOf(site);
    if (index >= 0) return index;
    const examples = this.network.sites.slice(0, 3).map(quote).join(', ');
    throw new InputError(`${place}: the topology has no site ${quote(site)}; its ids are like ${examples}`);
  }

  plan({ coloring, ...order }: PlanRequest): Plan {
    const config = { ...this.#config, coloring: { ...this.coloring, ...coloring } };
    return makePlan({ ...order, config, nodes: this.nodes, version: (order.previous?.version ?? 0) + 1 });
  }

  viewsOf(plan: Plan): NodePlan[] {
    return this.nodes.map((node) => new NodePlan(plan, node));
  }

  #checkOrigins(): void {
    const origins = this.origins.map((site) => this.indexOf(site, 'origin'));
    const cutOff = this.network.sites.find((_, site) =>
      origins.every((origin) => this.network.cost(site, origin) === Infinity),
    );
    if (cutOff !== undefined) throw new InputError(`site ${quote(cutOff)} has no way to an origin`);
  }
}
