import { mix32 } from '../hash.ts';
import type { Item } from './items.ts';
import type { NetworkModel } from './network-model.ts';
import type { Holders, Placement } from './tags.ts';

/** A color in use. */
interface ColorSpace {
  readonly color: number;
  readonly coloredNodes: readonly number[];
  /** What its roomiest node has left. */
  room: number;
}

/**
 * Assigns the paper's tags: each item gets as many colors as its class has, and a class goes through its masks in
 * turn. What is left after the last whole turn, or doesn't fit its mask, takes the roomiest colors instead.
 * A node that is too small for all of its color keeps the most popular part, and a large one takes further ranks.
 */
export function assignTags(
  model: NetworkModel,
  pool: readonly number[],
  items: readonly Item[],
  classSizes: readonly number[],
): Placement {
  const assigner = new TagAssigner(model, pool);
  const placement: Holders[] = [];
  for (let colors = classSizes.length; colors > 0; colors--) {
    const members = items.slice(placement.length, classSizes[colors - 1]);
    const turns = Math.floor(members.length / binomial(assigner.spaces.length, colors));
    const masks = turns > 0 ? combinations(assigner.spaces, colors) : [];
    for (const [at, { size }] of members.entries()) {
      const mask = at < turns * masks.length ? masks[at % masks.length] : undefined;
      const fits = mask?.every(({ room }) => size <= room);
      placement.push(
        assigner.assign(mask && fits ? mask : assigner.roomiest(colors, placement.length), size),
      );
    }
  }
  for (const { size } of items.slice(placement.length)) {
    const holders = assigner.assign(assigner.roomiest(1, placement.length), size);
    if (holders.length === 0) break;
    placement.push(holders);
  }
  return placement;
}

class TagAssigner {
  /** Highest color first, as in a written tag. */
  readonly spaces: readonly ColorSpace[];
  readonly #room: number[];
  readonly #distinct = new Map<string, Holders>();

  constructor({ nodes, areas }: NetworkModel, pool: readonly number[]) {
    this.#room = [...areas];
    const colors = [...new Set(pool.flatMap((node) => nodes[node]?.color ?? []))].sort((a, b) => b - a);
    this.spaces = colors.map((color) => {
      const coloredNodes = pool.filter((node) => nodes[node]?.color === color);
      return { color, coloredNodes, room: this.#mostRoom(coloredNodes) };
    });
  }

  /** Equals are shuffled by `seed`, which spreads a class over masks that are too many to go through. */
  roomiest(count: number, seed: number): ColorSpace[] {
    const tieBreak = ({ color }: ColorSpace) => mix32(seed * this.spaces.length + color);
    return this.spaces.toSorted((a, b) => b.room - a.room || tieBreak(a) - tieBreak(b)).slice(0, count);
  }

  /** Returns the nodes that had room. Equal holders are the very same array. */
  assign(mask: readonly ColorSpace[], size: number): Holders {
    const holders = mask
      .flatMap(({ coloredNodes }) => coloredNodes.filter((node) => size <= (this.#room[node] ?? 0)))
      .sort((a, b) => a - b);
    for (const node of holders) (this.#room[node] as number) -= size;
    for (const space of mask) space.room = this.#mostRoom(space.coloredNodes);
    const key = String.fromCharCode(...holders);
    if (!this.#distinct.has(key)) this.#distinct.set(key, holders);
    return this.#distinct.get(key) ?? holders;
  }

  #mostRoom(coloredNodes: readonly number[]): number {
    return coloredNodes.reduce((most, node) => Math.max(most, this.#room[node] ?? 0), 0);
  }
}

function binomial(total: number, count: number): number {
  return count === 0 ? 1 : Math.round((binomial(total - 1, count - 1) * total) / count);
}

/** In the order of Table 4.3: 1100, 1010, 1001, 0110 and so on. */
function combinations(spaces: readonly ColorSpace[], count: number): ColorSpace[][] {
  if (count === 0) return [[]];
  return spaces
    .slice(0, spaces.length - count + 1)
    .flatMap((space, at) => combinations(spaces.slice(at + 1), count - 1).map((rest) => [space, ...rest]));
}
