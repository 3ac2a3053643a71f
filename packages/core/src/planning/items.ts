import { contentId, type Piece } from '../content.ts';
import type { ContentDemand } from '../demand/demand.ts';
import type { DemandTotals } from './demand-totals.ts';
import type { NetworkModel } from './network-model.ts';
import type { RegionalWeights } from './regions.ts';
import { type Section, sectionsOf } from './sections.ts';

/** What the planner places: a content or its section that ends at `position`, or the part of either that `piece` falls in. */
export interface Item extends Piece {
  /** The content's place in the ranking, from 0. */
  readonly rank: number;
  readonly service: string;
  readonly size: number;
  /** How many times each of its bytes was delivered. */
  readonly popularity: number;
  readonly regionalWeights: RegionalWeights;
}

/** There may be millions, so a title that stays whole is one object throughout planning. */
interface RankedItem extends Item {
  readonly counts: ContentDemand;
  /** Its index among the uncut items, or that of the one that it was cut from. */
  readonly source: number;
}

const MAX_PARTS = 1024;
/** Parts are made of whole slices, so smaller ones would come out too uneven. */
const MIN_PART_BYTES = 2 ** 20;
const PARTS_PER_AREA = 4;

/** The demand by falling popularity, with each content larger than the typical colored area split into parts. */
export function rankItems(totals: DemandTotals, { typicalArea: area, regions }: NetworkModel): RankedItem[] {
  const { contents, bytes } = totals;
  const ids = new Float64Array(contents.length).map((_, at) => contentId(contents[at]?.content ?? ''));
  const popularities = bytes.map((delivered, at) => delivered / (contents[at]?.size ?? 0));
  const order = byFallingPopularity(popularities, (a, b) => (ids[a] as number) - (ids[b] as number));
  const items: RankedItem[] = [];
  for (const [rank, at] of order.entries()) {
    const counts = contents[at] as ContentDemand;
    const parts = partCount(counts.size, area);
    const regionalWeights = regions.weightsFor(counts);
    for (let piece = 0; piece < parts; piece++) {
      items.push({
        content: ids[at] as number,
        piece,
        position: undefined,
        rank,
        service: totals.serviceOf(counts),
        size: counts.size / parts,
        popularity: popularities[at] as number,
        regionalWeights,
        counts,
        source: items.length,
      });
    }
  }
  return items;
}

/** The indexes of those that anybody asks for. Equals keep their order unless `tieBreak` gives another. */
export function byFallingPopularity(
  popularities: Float64Array,
  tieBreak = (a: number, b: number) => a - b,
): number[] {
  const popularityAt = (at: number) => popularities[at] as number;
  return [...popularities.keys()]
    .filter((at) => popularityAt(at) > 0 && popularityAt(at) < Infinity)
    .sort((a, b) => popularityAt(b) - popularityAt(a) || tieBreak(a, b));
}

/** The ranking anew, with each title that its viewers leave early cut into sections. */
export function rankSections(
  items: readonly RankedItem[],
  { typicalArea: area }: NetworkModel,
): RankedItem[] {
  const ranked: RankedItem[] = [];
  let sections: readonly Section[] = [];
  for (const item of items) {
    if (item.piece === 0) sections = sectionsOf(item.counts, item.popularity);
    if (sections.length === 1) ranked.push(item);
    else if (item.piece === 0) ranked.push(...sections.flatMap((section) => partsOf(item, section, area)));
  }
  return ranked.sort((a, b) => b.popularity - a.popularity);
}

function partsOf(title: RankedItem, { position, share, weight }: Section, area: number): RankedItem[] {
  const parts = partCount(title.counts.size * share, area);
  const [size, popularity] = [(title.counts.size * share) / parts, title.popularity * weight];
  return Array.from({ length: parts }, (_, piece) => ({
    ...title,
    piece,
    position,
    size,
    popularity,
    source: title.source + piece,
  }));
}

/** A power of two, so that when a content grows each new part lies within one old part. */
function partCount(size: number, area: number): number {
  if (size <= area) return 1;
  let parts = 1;
  const canHalve = () => parts < MAX_PARTS && size / parts >= 2 * MIN_PART_BYTES;
  while (size / parts > area / PARTS_PER_AREA && canHalve()) parts *= 2;
  return parts;
}

/** The popularity of each content among the items. */
export function popularityByRank(items: readonly Item[]): number[] {
  return items.filter(({ rank }, at) => rank !== items[at - 1]?.rank).map(({ popularity }) => popularity);
}
