import { mix32 } from '../hash.ts';
import type { Item } from './items.ts';
import type { Holders, Placement } from './tags.ts';
import type { Terrain } from './terrain.ts';

/**
 * Deals the paper's tags: each item gets as many colors as its class has. Taking the emptiest colors, in a
 * shuffled order among equals, goes through the masks evenly even where there are too many to list.
 * A node that is too small for all of its color keeps the most popular part.
 */
export function dealTags(terrain: Terrain, items: readonly Item[], classSizes: readonly number[]): Placement {
  const hands = [...new Set(terrain.nodes.map(({ color }) => color))].map((color) => ({
    color,
    bearers: terrain.nodes.flatMap((node, at) => (node.color === color ? at : [])),
    bytes: 0,
    turn: 0,
  }));
  const room = [...terrain.areas];
  const distinct = new Map<string, Holders>();
  return items.slice(0, classSizes[0] ?? 0).map(({ size }, at) => {
    for (const hand of hands) hand.turn = mix32(at * hands.length + hand.color);
    hands.sort((a, b) => a.bytes - b.bytes || a.turn - b.turn);
    const holders: number[] = [];
    for (const hand of hands.slice(0, classSizes.findLastIndex((count) => at < count) + 1)) {
      const fitting = hand.bearers.filter((node) => size <= (room[node] ?? 0));
      for (const node of fitting) room[node] = (room[node] ?? 0) - size;
      if (fitting.length > 0) hand.bytes += size;
      holders.push(...fitting);
    }
    const key = String.fromCharCode(...holders.sort((a, b) => a - b));
    if (!distinct.has(key)) distinct.set(key, holders);
    return distinct.get(key) ?? holders;
  });
}
