import type { Piece } from '../content.ts';
import { mix32 } from '../hash.ts';
import { BANDS, bandOf, startOfBand } from '../position.ts';
import type { Item } from './items.ts';
import { EARLY_SECTION, ENTRIES_PER_STEP, type Plan, type PlanNode } from './plan.ts';

/** The nodes that hold something, as rising indexes into the plan's nodes. */
export type Holders = readonly number[];

/** The holders of each item, in the items' order; items past the end have none. */
export type Placement = readonly Holders[];

export const NOBODY: Holders = [];

function encodeTag(holders: Holders): string {
  const digits = new Array<number>(((holders.at(-1) ?? -1) >> 2) + 1).fill(0);
  for (const node of holders) digits[node >> 2] = (digits[node >> 2] ?? 0) | (1 << (node & 3));
  return digits.map((digit) => digit.toString(16)).join('');
}

function decodeTag(tag: string, nodeCount: number): Holders {
  const holders: number[] = [];
  for (let node = 0; node < Math.min(nodeCount, tag.length * 4); node++) {
    if (Number.parseInt(tag.charAt(node >> 2), 16) & (1 << (node & 3))) holders.push(node);
  }
  return holders;
}

/** The id under which a plan lists the section that ends before a band. */
const sectionId = (content: number, cut: number): number => (content + cut * 0x9e3779b97f4b) % 2 ** 52;

const cutAfter = (position: number): number => bandOf(position) + 1;

const idOf = ({ content, position }: Item): number =>
  position === undefined ? content : sectionId(content, cutAfter(position));

/** Lists every section that has a holder, with all its parts, and the last section of its title, which holds the cuts. */
export function writeTags(
  items: readonly Item[],
  placement: Placement,
): Pick<Plan, 'tags' | 'contents' | 'contentTags' | 'cuts'> {
  const isListed = listingOf(items, placement);
  const tags = new Map<string, number>();
  const known = new Map<Holders, number>();
  function tagOf(holders: Holders): number {
    if (!known.has(holders)) {
      const tag = encodeTag(holders);
      if (!tags.has(tag)) tags.set(tag, tags.size);
      known.set(holders, tags.get(tag) as number);
    }
    return known.get(holders) as number;
  }
  const contents: number[] = [];
  const contentTags: number[] = [];
  const cuts: number[] = [];
  const cutsOf = cutsByContent(items);
  for (const [at, item] of items.entries()) {
    const holders = placement[at] ?? NOBODY;
    if (!isListed(item, holders)) continue;
    const id = idOf(item);
    contents.push(id);
    cuts.push(id === item.content ? (cutsOf.get(id) ?? 0) : EARLY_SECTION);
    contentTags.push(tagOf(holders));
  }
  return { tags: [...tags.keys()], contents, contentTags, ...(cuts.some(Boolean) && { cuts }) };
}

/** Only the few contents that are several items can be listed for another item's sake. */
function listingOf(items: readonly Item[], placement: Placement): (item: Item, holders: Holders) => boolean {
  const split = new Set<number>();
  for (const { content, piece, position } of items)
    if (piece > 0 || position !== undefined) split.add(content);
  const held = new Set<number>();
  for (const [at, item] of items.entries())
    if (placement[at]?.length && split.has(item.content)) held.add(item.content).add(idOf(item));
  return (item, holders) => holders.length > 0 || held.has(idOf(item));
}

function cutsByContent(items: readonly Item[]): Map<number, number> {
  const cuts = new Map<number, number>();
  for (const { content, position } of items) {
    if (position !== undefined) cuts.set(content, (cuts.get(content) ?? 0) | (1 << cutAfter(position)));
  }
  return cuts;
}

/** A piece's holders in a plan, as indexes into `nodes`, which may be another plan's. Equal tags give the same array. */
export function holdersIn(plan: Plan | undefined, nodes: readonly PlanNode[]): (piece: Piece) => Holders {
  if (!plan) return () => NOBODY;
  const table = TagTable.of(plan);
  const indexes = new Map(nodes.map(({ id }, index) => [id, index]));
  const today = plan.nodes.map(({ id }) => indexes.get(id));
  const translated = new Map<Holders, Holders>();
  return (piece) => {
    const old = table.holdersOf(piece);
    const holders = translated.get(old) ?? old.flatMap((node) => today[node] ?? []);
    translated.set(old, holders);
    return holders;
  };
}

/**
 * Looks up a plan's tags. An edge builds one on its serving thread and reads it on every hit, so it is a flat
 * hash table, where a `Map` would box each 52-bit id, and a tag is decoded only when it is first needed.
 */
export class TagTable {
  readonly #plan: Plan;
  readonly #decoded: (Holders | undefined)[];
  /** Open addressing, at most half full: each content's first entry in the plan, or -1. */
  readonly #slots: Int32Array;
  /** At each first entry, the number of parts. */
  readonly #parts: Uint32Array;

  static of(plan: Plan): TagTable {
    const table = new TagTable(plan);
    table.#enter(0, plan.contents.length);
    return table;
  }

  /** The same, with pauses for a serving thread. */
  static *inSteps(plan: Plan): Generator<void, TagTable> {
    const table = new TagTable(plan);
    const { length } = plan.contents;
    for (let at = 0; at < length; at = table.#enter(at, Math.min(length, at + ENTRIES_PER_STEP))) yield;
    return table;
  }

  private constructor(plan: Plan) {
    const { contents, tags } = plan;
    this.#plan = plan;
    this.#decoded = new Array(tags.length);
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * contents.length + 1))).fill(-1);
    this.#parts = new Uint32Array(contents.length);
  }

  /** Enters the contents that begin among these entries, and returns where the next one begins. */
  #enter(from: number, to: number): number {
    const { contents } = this.#plan;
    let end = from;
    for (let first = from; first < to; first = end) {
      while (end < contents.length && contents[end] === contents[first]) end++;
      this.#slots[this.#slotOf(contents[first] as number)] = first;
      this.#parts[first] = end - first;
    }
    return end;
  }

  /** Where the content's section at a position first stands in the plan, which rises with its rank; -1 outside the plan. */
  entryOf(content: number, position?: number): number {
    const entry = this.#slots[this.#slotOf(content)] as number;
    if (entry < 0 || position === undefined) return entry;
    const later = (this.#plan.cuts?.[entry] ?? 0) & (-1 << cutAfter(position));
    return later === 0 ? entry : this.entryOf(sectionId(content, 31 - Math.clz32(later & -later)));
  }

  /** The index of a piece's tag, given its content's entry. */
  tagAt(entry: number, piece: number): number {
    return this.#plan.contentTags[entry + (piece % (this.#parts[entry] as number))] as number;
  }

  holdersOfTag(tag: number): Holders {
    this.#decoded[tag] ??= decodeTag(this.#plan.tags[tag] ?? '', this.#plan.nodes.length);
    return this.#decoded[tag];
  }

  /** Contents with equal tags get the very same array. */
  holdersOf({ content, piece, position }: Piece): Holders {
    const entry = this.entryOf(content, position);
    return entry < 0 ? NOBODY : this.holdersOfTag(this.tagAt(entry, piece));
  }

  /** A piece to stand for each part of each of the content's sections. */
  partsOf(content: number): Piece[] {
    const cuts = this.#cutsOf(content);
    const ends: number[] = [];
    for (let band = 1; band < BANDS && cuts >> band; band++)
      if (cuts & (1 << band)) ends.push(startOfBand(band) - 1);
    return [...ends, undefined].flatMap((position) =>
      Array.from({ length: this.partCount(content, position) }, (_, piece) => ({ content, piece, position })),
    );
  }

  /** Of the content's section at a position. */
  partCount(content: number, position?: number): number {
    return this.#parts[this.entryOf(content, position)] ?? 1;
  }

  isSplit(content: number): boolean {
    return this.partCount(content) > 1 || this.#cutsOf(content) > 0;
  }

  #cutsOf(content: number): number {
    return this.#plan.cuts?.[this.entryOf(content)] ?? 0;
  }

  /** The content's slot, or the empty one where it would go. */
  #slotOf(content: number): number {
    const mask = this.#slots.length - 1;
    for (let slot = mix32(content | 0) & mask; ; slot = (slot + 1) & mask) {
      const entry = this.#slots[slot] as number;
      if (entry < 0 || this.#plan.contents[entry] === content) return slot;
    }
  }
}
