import { sum } from '../../sum.ts';
import { MIN_POPULARITY } from '../demand-totals.ts';
import type { Item } from '../items.ts';
import type { NetworkModel, OriginRoutes } from '../network-model.ts';
import type { RegionalWeights } from '../regions.ts';
import { type Holders, NOBODY, type Placement } from '../tags.ts';

/** Items that are placed as one. They are alike in popularity, regional weights, origins and previous holders. */
export interface Bundle {
  /** Indexes into the items. */
  readonly items: number[];
  size: number;
  popularity: number;
  regionalWeights: RegionalWeights;
  readonly routes: OriginRoutes;
  /** The holders in the previous plan. */
  readonly before: Holders;
}

/** Contents further down the ranking than this many times all colored space get no tag. */
const CANDIDATES_PER_SPACE = 1.5;
/** Up to this many items times nodes squared, each item is placed by itself. */
const UNBUNDLED_WORK = 2e7;
/** Limits bundles times nodes, which memory grows with. The least popular bundles are left out. */
const MAX_CELLS = 8e6;
/**
 * Bundles split from plan to plan as their items' popularities part. Past both of these limits, the smallest
 * forget their previous holders, which lets them merge again.
 */
const FRAGMENT_CELLS = 4e6;
const FRAGMENTS_PER_BUNDLE = 1.25;
const BUNDLES_PER_AREA = 40;
const COARSE_BUNDLES_PER_AREA = 16;
/** Popularities in a bundle differ by at most this factor. */
const BAND_RATIO = 1.5;

/** The items that may deserve a tag, by falling popularity. Only large problems get bundles of several. */
export function bundleItems(
  model: NetworkModel,
  items: readonly Item[],
  previous: (item: Item) => Holders,
): Bundle[] {
  const candidates = candidatesOf(model, items);
  const nodeCount = model.nodes.length;
  const grain =
    candidates.length * nodeCount ** 2 > UNBUNDLED_WORK ? model.typicalArea / BUNDLES_PER_AREA : 0;
  const group = (before: (item: Item, at: number) => Holders) => groupAlike(model, candidates, grain, before);
  const limit = Math.max(FRAGMENT_CELLS / nodeCount, FRAGMENTS_PER_BUNDLE * group(() => NOBODY).length);
  const bundles = group(previous);
  const slivers = bundles.toSorted((a, b) => b.size - a.size).slice(limit);
  const forgotten = new Set(slivers.flatMap((sliver) => sliver.items));
  const merged =
    slivers.length > 0 ? group((item, at) => (forgotten.has(at) ? NOBODY : previous(item))) : bundles;
  return merged.slice(0, MAX_CELLS / nodeCount);
}

/** Few and large bundles, without previous holders. */
export function bundleCoarsely(model: NetworkModel, items: readonly Item[]): Bundle[] {
  const grain = model.typicalArea / COARSE_BUNDLES_PER_AREA;
  return groupAlike(model, candidatesOf(model, items), grain, () => NOBODY).slice(
    0,
    MAX_CELLS / model.nodes.length,
  );
}

function groupAlike(
  model: NetworkModel,
  candidates: readonly Item[],
  grain: number,
  previous: (item: Item, at: number) => Holders,
): Bundle[] {
  const bundles: Bundle[] = [];
  const open = new Map<Holders, Map<number, Bundle>>();
  const origins = new Map<OriginRoutes, number>();
  for (const [at, item] of candidates.entries()) {
    const [before, routes] = [previous(item, at), model.originRoutes(item.service)];
    if (!origins.has(routes)) origins.set(routes, origins.size);
    const kind =
      (origins.get(routes) ?? 0) * (item.regionalWeights.length + 1) + dominantRegion(item.regionalWeights);
    let bundle = open.get(before)?.get(kind);
    if (!bundle || bundle.size + item.size > grain || bundle.popularity > item.popularity * BAND_RATIO) {
      bundle = { items: [], size: 0, popularity: 0, regionalWeights: item.regionalWeights, routes, before };
      bundles.push(bundle);
      open.set(before, (open.get(before) ?? new Map()).set(kind, bundle));
    }
    addTo(bundle, item, at);
  }
  return bundles;
}

function addTo(bundle: Bundle, { size, popularity, regionalWeights }: Item, at: number): void {
  bundle.items.push(at);
  bundle.size += size;
  const part = size / bundle.size;
  bundle.popularity += (popularity - bundle.popularity) * part;
  if (regionalWeights.length === 0) return;
  bundle.regionalWeights = bundle.regionalWeights.map(
    (weight, region) => weight + ((regionalWeights[region] ?? 1) - weight) * part,
  );
}

/** -1 where the regions want it about equally. */
function dominantRegion(regionalWeights: RegionalWeights): number {
  if (regionalWeights.length === 0) return -1;
  const most = Math.max(...regionalWeights);
  return most > BAND_RATIO * Math.min(...regionalWeights) ? regionalWeights.indexOf(most) : -1;
}

function candidatesOf({ areas }: NetworkModel, items: readonly Item[]): readonly Item[] {
  const largest = Math.max(...areas);
  let room = CANDIDATES_PER_SPACE * sum(areas);
  const end = items.findIndex(({ size, popularity }) => {
    if (size <= largest) room -= size;
    return room < 0 || popularity < MIN_POPULARITY;
  });
  return end < 0 ? items : items.slice(0, end);
}

/** Turns the holders of each bundle into those of each item. */
export function unbundle(bundles: readonly Bundle[], layout: Placement, itemCount: number): Placement {
  const placement = new Array<Holders>(itemCount).fill(NOBODY);
  for (const [at, bundle] of bundles.entries()) {
    const holders = layout[at]?.toSorted((a, b) => a - b) ?? NOBODY;
    for (const item of bundle.items) placement[item] = holders;
  }
  return placement;
}
