import { mix32 } from '../hash.ts';
import type { Item } from './items.ts';
import type { Holders, Placement } from './tags.ts';
import type { Terrain } from './terrain.ts';

/** A color in use. */
interface Hand {
  readonly color: number;
  readonly bearers: readonly number[];
  /** What its roomiest bearer has left. */
  room: number;
}

/**
 * Deals the paper's tags: each item gets as many colors as its class has, and a class goes through its masks in
 * turn. What is left after the last whole turn, or doesn't fit its mask, takes the roomiest colors instead.
 * A node that is too small for all of its color keeps the most popular part, and a large one takes further ranks.
 */
export function dealTags(
  terrain: Terrain,
  pool: readonly number[],
  items: readonly Item[],
  classSizes: readonly number[],
): Placement {
  const dealer = new Dealer(terrain, pool);
  const placement: Holders[] = [];
  for (let colors = classSizes.length; colors > 0; colors--) {
    const members = items.slice(placement.length, classSizes[colors - 1]);
    const turns = Math.floor(members.length / binomial(dealer.hands.length, colors));
    const masks = turns > 0 ? combinations(dealer.hands, colors) : [];
    for (const [at, { size }] of members.entries()) {
      const mask = at < turns * masks.length ? masks[at % masks.length] : undefined;
      const fits = mask?.every(({ room }) => size <= room);
      placement.push(dealer.give(mask && fits ? mask : dealer.roomiest(colors, placement.length), size));
    }
  }
  for (const { size } of items.slice(placement.length)) {
    const holders = dealer.give(dealer.roomiest(1, placement.length), size);
    if (holders.length === 0) break;
    placement.push(holders);
  }
  return placement;
}

class Dealer {
  /** Highest color first, as in a written tag. */
  readonly hands: readonly Hand[];
  readonly #room: number[];
  readonly #distinct = new Map<string, Holders>();

  constructor({ nodes, areas }: Terrain, pool: readonly number[]) {
    this.#room = [...areas];
    const colors = [...new Set(pool.flatMap((node) => nodes[node]?.color ?? []))].sort((a, b) => b - a);
    this.hands = colors.map((color) => {
      const bearers = pool.filter((node) => nodes[node]?.color === color);
      return { color, bearers, room: this.#mostRoom(bearers) };
    });
  }

  /** Equals are shuffled by `seed`, which spreads a class over masks that are too many to go through. */
  roomiest(count: number, seed: number): Hand[] {
    const lot = ({ color }: Hand) => mix32(seed * this.hands.length + color);
    return this.hands.toSorted((a, b) => b.room - a.room || lot(a) - lot(b)).slice(0, count);
  }

  /** Returns the bearers that had room. Equal holders are the very same array. */
  give(mask: readonly Hand[], size: number): Holders {
    const holders = mask
      .flatMap(({ bearers }) => bearers.filter((node) => size <= (this.#room[node] ?? 0)))
      .sort((a, b) => a - b);
    for (const node of holders) (this.#room[node] as number) -= size;
    for (const hand of mask) hand.room = this.#mostRoom(hand.bearers);
    const key = String.fromCharCode(...holders);
    if (!this.#distinct.has(key)) this.#distinct.set(key, holders);
    return this.#distinct.get(key) ?? holders;
  }

  #mostRoom(bearers: readonly number[]): number {
    return bearers.reduce((most, node) => Math.max(most, this.#room[node] ?? 0), 0);
  }
}

function binomial(total: number, count: number): number {
  return count === 0 ? 1 : Math.round((binomial(total - 1, count - 1) * total) / count);
}

/** In the order of Table 4.3: 1100, 1010, 1001, 0110 and so on. */
function combinations(hands: readonly Hand[], count: number): Hand[][] {
  if (count === 0) return [[]];
  return hands
    .slice(0, hands.length - count + 1)
    .flatMap((hand, at) => combinations(hands.slice(at + 1), count - 1).map((rest) => [hand, ...rest]));
}
