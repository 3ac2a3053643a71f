import type { Piece } from '../content.ts';
import { mix32 } from '../hash.ts';
import type { Item } from './items.ts';
import type { Plan, PlanNode } from './plan.ts';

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

/** Lists every content that has a holder, with all its parts. */
export function writeTags(
  items: readonly Item[],
  placement: Placement,
): Pick<Plan, 'tags' | 'contents' | 'contentTags'> {
  const held = new Set(items.filter((_, at) => placement[at]?.length).map((item) => item.content));
  const tags = new Map<string, number>();
  const encoded = new Map<Holders, string>();
  const contents: number[] = [];
  const contentTags: number[] = [];
  for (const [at, { content }] of items.entries()) {
    if (!held.has(content)) continue;
    const holders = placement[at] ?? NOBODY;
    const tag = encoded.get(holders) ?? encodeTag(holders);
    const index = tags.get(tag) ?? tags.size;
    encoded.set(holders, tag);
    tags.set(tag, index);
    contents.push(content);
    contentTags.push(index);
  }
  return { tags: [...tags.keys()], contents, contentTags };
}

/** A piece's holders in a plan, as indexes into `nodes`, which may be another plan's. Equal tags give the same array. */
export function holdersIn(plan: Plan | undefined, nodes: readonly PlanNode[]): (piece: Piece) => Holders {
  if (!plan) return () => NOBODY;
  const table = new TagTable(plan);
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

  constructor(plan: Plan) {
    const { contents, tags } = plan;
    this.#plan = plan;
    this.#decoded = new Array(tags.length);
    this.#slots = new Int32Array(2 ** Math.ceil(Math.log2(2 * contents.length + 1))).fill(-1);
    this.#parts = new Uint32Array(contents.length);
    for (let first = 0, end = 0; first < contents.length; first = end) {
      while (contents[end] === contents[first]) end++;
      this.#slots[this.#slotOf(contents[first] as number)] = first;
      this.#parts[first] = end - first;
    }
  }

  /** Where the content first stands in the plan, which rises with its rank; -1 outside the plan. */
  entryOf(content: number): number {
    return this.#slots[this.#slotOf(content)] as number;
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
  holdersOf({ content, piece }: Piece): Holders {
    const entry = this.entryOf(content);
    return entry < 0 ? NOBODY : this.holdersOfTag(this.tagAt(entry, piece));
  }

  partCount(content: number): number {
    return this.#parts[this.entryOf(content)] ?? 1;
  }

  isSplit(content: number): boolean {
    return this.partCount(content) > 1;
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
