// Whose costs placement adds up. A pass over all sites takes time in the square of their number, and most of that goes
// to bundles with few copies. Those are far from nearly everybody, so neighboring sites can be taken as one.
import { sum } from '../../sum.ts';
import { byRisingCost, type DemandPoint, type NetworkModel } from '../network-model.ts';
import type { Bundle } from './bundles.ts';

/** Up to this many bundles times sites squared, no sites are taken together. */
const UNGROUPED_WORK = 1e8;
/** Each grouping has this many times fewer groups than the one before. */
const COARSENING = 4;
const GROUPS_PER_COPY = 5;
/** The best number of copies grows with this power of the popularity, on a flat map. */
const COPIES_EXPONENT = 2 / 3;

/** The viewers of one site or of a few near each other, with their mean cost to each node. */
export interface ViewerGroup extends DemandPoint {
  /** The node whose route to the origin stands for theirs. */
  readonly node: number;
  /** How many nodes it counts as on the search's clock. */
  readonly nodes: number;
}

/** Gives each bundle the fewest groups that leave several for each copy that it is likely to get. */
export function viewersFor(
  model: NetworkModel,
  bundles: readonly Bundle[],
): (bundle: Bundle) => readonly ViewerGroup[] {
  const sites = viewersBySite(model.demandPoints);
  if (bundles.length * sites.length ** 2 <= UNGROUPED_WORK) return () => sites;
  const claims = sum(bundles.map(({ size, popularity }) => size * popularity ** COPIES_EXPONENT));
  const groupings: { groups: ViewerGroup[]; mostPopular: number }[] = [];
  for (let count = sites.length / COARSENING; count >= 2 * GROUPS_PER_COPY; count /= COARSENING) {
    const mostPopular = ((count / GROUPS_PER_COPY) * (claims / sum(model.areas))) ** (1 / COPIES_EXPONENT);
    groupings.unshift({ groups: grouped(model, sites, count), mostPopular });
  }
  return ({ popularity }) => groupings.find(({ mostPopular }) => popularity <= mostPopular)?.groups ?? sites;
}

function viewersBySite(demandPoints: readonly DemandPoint[]): ViewerGroup[] {
  const bySite = new Map<number, ViewerGroup>();
  for (const [node, { site, region, share, nearest, costs }] of demandPoints.entries()) {
    if (share === 0) continue;
    const known = bySite.get(site) ?? { node, nodes: 0, share: 0 };
    const [nodes, total] = [known.nodes + 1, known.share + share];
    bySite.set(site, { site, node: known.node, nodes, region, share: total, nearest, costs });
  }
  return [...bySite.values()];
}

/** Each further center is the site farthest from those so far (Gonzalez, 1985). No group spans regions. */
function grouped(model: NetworkModel, sites: readonly ViewerGroup[], count: number): ViewerGroup[] {
  const places = sites.map((viewers) => ({ viewers, center: viewers.site, distance: Infinity }));
  for (let centers = 0; centers < count; centers++) {
    const center = places.reduce((far, place) => (place.distance > far.distance ? place : far)).viewers.site;
    for (const place of places) {
      const distance = model.network.price(place.viewers.site, center);
      if (distance < place.distance) Object.assign(place, { center, distance });
    }
  }
  const groups = new Map<string, ViewerGroup[]>();
  for (const { viewers, center } of places) {
    const key = `${center} ${viewers.region}`;
    groups.set(key, [...(groups.get(key) ?? []), viewers]);
  }
  return [...groups.values()].map((members) => merged(model, members));
}

function merged({ network, demandPoints }: NetworkModel, members: readonly ViewerGroup[]): ViewerGroup {
  const share = sum(members.map((member) => member.share));
  const costs = Float64Array.from(
    demandPoints,
    ({ site }) => sum(members.map((member) => member.share * network.price(member.site, site))) / share,
  );
  const costOf = ({ node }: ViewerGroup) => costs[node] ?? Infinity;
  const { site, node, region } = members.reduce((best, each) => (costOf(each) < costOf(best) ? each : best));
  return { site, node, nodes: 1, region, share, ...byRisingCost(costs) };
}
