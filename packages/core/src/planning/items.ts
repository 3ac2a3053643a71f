import type { Piece } from '../content.ts';
import { indexesBelow, sortByKey } from '../sort-by-key.ts';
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
  /** Of its content in the demand. */
  readonly row: number;
  /** Its index among the uncut items, or that of the one that it was cut from. */
  readonly source: number;
}

const MAX_PARTS = 1024;
/** Parts are made of whole slices, so smaller ones would come out too uneven. */
const MIN_PART_BYTES = 2 ** 20;
const PARTS_PER_AREA = 4;

/** The demand by falling popularity, with each content larger than the typical colored area split into parts. */
export function rankItems(demand: DemandTotals, { typicalArea: area, regions }: NetworkModel): RankedItem[] {
  const { ids, services, sizes, bytes } = demand;
  const popularities = new Float64Array(bytes).map((delivered, row) => delivered / (sizes[row] as number));
  const order = byFallingPopularity(popularities, sortByKey(indexesBelow(ids.length), ids));
  const items: RankedItem[] = [];
  for (let rank = 0; rank < order.length; rank++) {
    const row = order[rank] as number;
    const size = sizes[row] as number;
    const parts = partCount(size, area);
    const regionalWeights = regions.weightsFor(row);
    for (let piece = 0; piece < parts; piece++) {
      items.push({
        content: ids[row] as number,
        piece,
        position: undefined,
        rank,
        service: services[row] as string,
        size: size / parts,
        popularity: popularities[row] as number,
        regionalWeights,
        row,
        source: items.length,
      });
    }
  }
  return items;
}

/** The indexes of those that anybody asks for. Equals keep the order that they have in `indexes`. */
export function byFallingPopularity(
  popularities: Float64Array,
  indexes = indexesBelow(popularities.length),
): Uint32Array {
  const isAskedFor = (at: number) =>
    (popularities[at] as number) > 0 && (popularities[at] as number) < Infinity;
  return sortByKey(indexes.filter(isAskedFor).reverse(), popularities).reverse();
}

/** The ranking anew, with each title that its viewers leave early cut into sections. */
export function rankSections(
  items: readonly RankedItem[],
  { positions, sizes }: DemandTotals,
  { typicalArea: area }: NetworkModel,
): readonly RankedItem[] {
  const ranked: RankedItem[] = [];
  let sections: readonly Section[] = [];
  for (const item of items) {
    const size = sizes[item.row] as number;
    if (item.piece === 0) sections = sectionsOf(positions[item.row], size, item.popularity);
    if (sections.length === 1) ranked.push(item);
    else if (item.piece === 0)
      ranked.push(...sections.flatMap((section) => partsOf(item, size, section, area)));
  }
  return ranked.sort((a, b) => b.popularity - a.popularity);
}

function partsOf(
  title: RankedItem,
  titleSize: number,
  { position, share, weight }: Section,
  area: number,
): RankedItem[] {
  const parts = partCount(titleSize * share, area);
  const [size, popularity] = [(titleSize * share) / parts, title.popularity * weight];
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
