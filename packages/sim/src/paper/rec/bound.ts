// Where requests are independent, the past says nothing of the next one, so no policy can expect to save more than the
// best fixed set of copies does. Choosing that set is a knapsack problem. Its Lagrangian relaxation bounds it from
// above: at any price for a byte, each image takes its most profitable copies, and the capacity is added at that price.
import { goldenSection, Ladder, sum } from '@colorcdn/core';
import { type Image, WIDTHS, type Workload } from './workload.ts';

/** Natural logarithms of the prices that are tried, in seconds saved by a byte. */
const LOG_PRICES = [-30, 0] as const;

const SETS_OF_WIDTHS = WIDTHS.reduce<number[][]>(
  (sets, width) => sets.flatMap((set) => [set, [...set, width]]),
  [[]],
);

/** In percent. Where requests come in runs, all that is sure is that a copy larger than the cache is never stored. */
export function mostDelaySaved({ assumed, images, bytes }: Workload, room: number): number {
  const capacity = room * bytes;
  const choices = images.map((image) =>
    SETS_OF_WIDTHS.map((widths) => ({
      size: sum(widths.map(image.sizeAt)),
      saved: expectedDelay(image, []) - expectedDelay(image, widths),
    })).filter(({ size }) => size <= capacity),
  );
  const boundAt = (logPrice: number) => {
    const price = Math.exp(logPrice);
    const profits = choices.map((sets) => Math.max(...sets.map(({ size, saved }) => saved - price * size)));
    return sum(profits) + price * capacity;
  };
  const uncached = sum(images.map((image) => expectedDelay(image, [])));
  const logPrice = assumed.repeatChance > 0 ? -Infinity : goldenSection(boundAt, LOG_PRICES);
  return (100 * boundAt(logPrice)) / uncached;
}

/** The image's part in the mean delay of a request, with these widths cached. */
function expectedDelay({ share, costs }: Image, cached: number[]): number {
  const ladder = new Ladder<true>(costs);
  for (const width of cached) ladder.copies.set(width, true);
  return (share / WIDTHS.length) * sum(WIDTHS.map((width) => ladder.cost(ladder.sources(width)[0], width)));
}
