import type { Piece } from '../content.ts';
import type { Item } from './items.ts';
import type { Plan } from './plan.ts';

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

/** Looks up a plan's tags. */
export class TagTable {
  readonly #plan: Plan;
  readonly #tags: Holders[];
  readonly #firstEntries = new Map<number, number>();
  readonly #partCounts = new Map<number, number>();

  constructor(plan: Plan) {
    this.#plan = plan;
    this.#tags = plan.tags.map((tag) => decodeTag(tag, plan.nodes.length));
    for (const [at, content] of plan.contents.entries()) {
      const first = this.#firstEntries.get(content);
      if (first === undefined) this.#firstEntries.set(content, at);
      else this.#partCounts.set(content, at - first + 1);
    }
  }

  /** Contents with equal tags get the very same array. */
  holdersOf({ content, piece }: Piece): Holders {
    const first = this.#firstEntries.get(content);
    if (first === undefined) return NOBODY;
    const entry = first + (piece % (this.#partCounts.get(content) ?? 1));
    return this.#tags[this.#plan.contentTags[entry] ?? -1] ?? NOBODY;
  }

  /** Falls with the content's rank, and is 0 outside the plan. */
  worthOf(content: number): number {
    return 1 / (1 + (this.#firstEntries.get(content) ?? Infinity));
  }

  isSplit(content: number): boolean {
    return this.#partCounts.has(content);
  }
}
