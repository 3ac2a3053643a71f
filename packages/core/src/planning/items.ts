import { contentId, type Piece } from '../content.ts';
import type { ContentDemand } from '../demand/demand.ts';
import { sum } from '../sum.ts';
import type { NetworkModel } from './network-model.ts';
import type { RegionalWeights } from './regions.ts';
import { sectionsOf } from './sections.ts';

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

/** A content that has not been cut into sections, or a part of it. */
interface WholeItem extends Item {
  readonly counts: ContentDemand;
}

interface SectionItem extends Item {
  /** The index of the item that it was cut from. */
  readonly source: number;
}

const MAX_PARTS = 1024;
/** Parts are made of whole slices, so smaller ones would come out too uneven. */
const MIN_PART_BYTES = 2 ** 20;
const PARTS_PER_AREA = 4;

/** The demand by falling popularity, with each content larger than the typical colored area split into parts. */
export function rankItems(
  demand: readonly ContentDemand[],
  { typicalArea: area, regions }: NetworkModel,
): WholeItem[] {
  const contents = demand
    .map((counts) => ({
      content: contentId(counts.content),
      service: counts.content.slice(0, counts.content.indexOf(':')),
      size: counts.size,
      popularity: sum(Object.values(counts.bytesByNode)) / counts.size,
      regionalWeights: regions.weightsFor(counts),
      counts,
    }))
    .filter(({ popularity }) => popularity > 0 && popularity < Infinity)
    .sort((a, b) => b.popularity - a.popularity || a.content - b.content);
  const items: WholeItem[] = [];
  for (const [rank, { content, service, size, popularity, regionalWeights, counts }] of contents.entries()) {
    const parts = partCount(size, area);
    for (let piece = 0; piece < parts; piece++) {
      items.push({ content, piece, rank, service, size: size / parts, popularity, regionalWeights, counts });
    }
  }
  return items;
}

/** The ranking anew, with each title that its viewers leave early cut into sections. */
export function rankSections(
  items: readonly WholeItem[],
  { typicalArea: area }: NetworkModel,
): SectionItem[] {
  const ranked: SectionItem[] = [];
  for (const [
    at,
    { content, piece: part, rank, service, regionalWeights, counts, ...whole },
  ] of items.entries()) {
    if (part > 0) continue;
    for (const { position, share, weight } of sectionsOf(counts, whole.popularity)) {
      const parts = partCount(counts.size * share, area);
      const [size, popularity] = [(counts.size * share) / parts, whole.popularity * weight];
      for (let piece = 0; piece < parts; piece++) {
        ranked.push({
          content,
          piece,
          position,
          rank,
          service,
          size,
          popularity,
          regionalWeights,
          source: at + piece,
        });
      }
    }
  }
  return ranked.sort((a, b) => b.popularity - a.popularity);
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
