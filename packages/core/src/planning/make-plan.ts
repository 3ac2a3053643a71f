import type { Config } from '../config/config.ts';
import type { ContentDemand } from '../demand/demand.ts';
import { fitGamma } from '../demand/gamma.ts';
import { arcCapacities } from '../topology/link-loads.ts';
import { Network } from '../topology/network.ts';
import { colorNodes } from './colors.ts';
import { DemandTotals } from './demand-totals.ts';
import { estimate } from './estimate.ts';
import { planHomes } from './homes.ts';
import { popularityByRank, rankItems, rankSections } from './items.ts';
import { chooseLruShare } from './lru-share.ts';
import { NetworkModel } from './network-model.ts';
import type { Plan } from './plan.ts';
import { assignPools } from './pools.ts';
import { refine } from './refinement/refine.ts';
import type { Routing } from './separators.ts';
import { NOBODY, writeTags } from './tags.ts';
import { Tiers } from './tiers.ts';
import { refineWithTolls } from './tolls.ts';

export interface PlanInput {
  config: Pick<Config, 'sites' | 'links' | 'services' | 'coloring'>;
  /** Those at a site that the config doesn't have are left out. */
  nodes: readonly { id: string; site: string; capacity: number }[];
  /** The second form lets a caller free a large demand before planning starts. */
  demand: readonly ContentDemand[] | DemandTotals;
  /** Colors and placement stay close to this plan's. */
  previous?: Plan | undefined;
  /** What the separators are chosen for; color routing unless given. */
  routing?: Routing;
  version: number;
  now: number;
}

export function totalsOf({ config, demand }: Pick<PlanInput, 'config' | 'demand'>): DemandTotals {
  return demand instanceof DemandTotals ? demand : new DemandTotals(demand, config.sites);
}

/** Colors the nodes and tags the contents. The same input always gives the same plan. */
export function makePlan({ config, demand, previous, routing = 'color', ...input }: PlanInput): Plan {
  const { colors, refine: refined, originCost } = config.coloring;
  const network = Network.of(config);
  const present = input.nodes
    .filter(({ site }) => network.indexOf(site) >= 0)
    .sort((a, b) => network.indexOf(a.site) - network.indexOf(b.site) || (a.id < b.id ? -1 : 1));
  const tiers = new Tiers(config.sites);
  const nodes = colorNodes(network, present, { colors, tiers }, previous);
  const homes = refined ? planHomes(network, nodes, config) : undefined;
  const totals = totalsOf({ config, demand });
  const lruShare = chooseLruShare(config.coloring.lruShare, totals, previous, homes);
  const modelOn = (priced: Network) =>
    new NetworkModel(priced, nodes, { ...config, coloring: { lruShare, originCost }, homes }, totals);
  const tollFree = modelOn(network);

  const titles = rankItems(totals, tollFree);
  const { placement: dealt, separators } = assignPools(tollFree, titles, colors, routing);
  const sections = refined ? rankSections(titles, totals, tollFree) : undefined;
  const items = sections ?? titles;
  const start = sections?.map(({ source }) => dealt[source] ?? NOBODY) ?? dealt;
  const capacities = refined && arcCapacities(network, config.links);
  const { model, placement } = capacities
    ? refineWithTolls({ model: tollFree, modelOn, items, capacities }, start, previous)
    : { model: tollFree, placement: refined ? refine(tollFree, items, start, previous) : start };
  const { tolls } = model.network;

  return {
    format: 1,
    version: input.version,
    createdAt: input.now,
    refined,
    colors: colors * tiers.count,
    lruShare,
    originCost,
    outsideCost: model.outsideCost,
    sites: network.sites,
    arcs: network.arcs,
    ...(tolls && { tolls }),
    nodes,
    ...(homes && { homes: model.homes }),
    fit: fitGamma(popularityByRank(titles)),
    separators,
    estimate: estimate(model, items, placement),
    ...writeTags(items, placement),
  };
}
