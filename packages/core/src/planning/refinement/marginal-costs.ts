// What one more, one fewer or one moved copy would change for a bundle, for all nodes in one pass. Only a node
// that is nearer to a viewer than that viewer's second holder can matter to it, which keeps the pass short
// (Resende and Werneck's form of the swap heuristic for the p-median problem).

import type { NetworkModel } from '../network-model.ts';
import type { Holders } from '../tags.ts';
import type { Bundle } from './bundles.ts';
import { type ViewerGroup, viewersFor } from './viewers.ts';

const STEPS_PER_DEMAND_POINT = 6;
/** Hops added to an origin fetch. Near the optimum, this lowers the origin's share at almost no cost in hops. */
const ORIGIN_PREMIUM = 0.5;

interface Move {
  /** Nodes; -1 for none. */
  add: number;
  drop: number;
  profit: number;
}

/** All amounts are link cost times deliveries, per byte stored. Each `measure` replaces the last. */
export class MarginalCosts {
  /** For a holder, what dropping its copy would lose. For any other node, what a copy there would save. */
  readonly values: Float64Array;
  /** What serving the bundle costs. */
  cost = 0;
  /** Steps taken so far: a clock that reads the same on every machine. */
  work = 0;
  readonly #viewersOf: (bundle: Bundle) => readonly ViewerGroup[];
  readonly #holds: Uint8Array;
  /** At holder * nodes + other: how much of the holder's loss a copy at the other would make up for. */
  readonly #relief: Float64Array;
  readonly #pairs: Uint32Array;
  #pairCount = 0;
  #copies = 0;

  constructor(model: NetworkModel, bundles: readonly Bundle[]) {
    const { demandPoints } = model;
    this.#viewersOf = viewersFor(model, bundles);
    this.values = new Float64Array(demandPoints.length);
    this.#holds = new Uint8Array(demandPoints.length);
    this.#relief = new Float64Array(demandPoints.length ** 2);
    this.#pairs = new Uint32Array(demandPoints.length ** 2);
  }

  /** Swaps take most of the time, and only `bestMove` needs them. */
  measure(bundle: Bundle, holders: Holders, swaps?: 'with swaps'): void {
    const { popularity, regionalWeights, routes } = bundle;
    for (let at = 0; at < this.#pairCount; at++) this.#relief[this.#pairs[at] as number] = 0;
    this.#pairCount = 0;
    this.#copies = holders.length;
    this.cost = 0;
    this.values.fill(0);
    this.#holds.fill(0);
    for (const node of holders) this.#holds[node] = 1;
    for (const demand of this.#viewersOf(bundle)) {
      const wanted =
        regionalWeights.length > 0 ? popularity * (regionalWeights[demand.region] as number) : popularity;
      if (wanted > 0) this.#addViewers(demand, wanted, routes[demand.node]?.price ?? 0, !!swaps);
    }
  }

  /** The most profitable change when a copy at each node has the given price. */
  bestMove(prices: Float64Array): Move {
    const count = prices.length;
    const surplus = (node: number) => (this.values[node] as number) - (prices[node] as number);
    let best: Move = { add: -1, drop: -1, profit: 0 };
    for (let node = 0; node < count; node++) {
      const held = this.#holds[node] === 1;
      const profit = held ? -surplus(node) : surplus(node);
      if (profit > best.profit) best = { add: held ? -1 : node, drop: held ? node : -1, profit };
    }
    for (let at = 0; at < this.#pairCount; at++) {
      const pair = this.#pairs[at] as number;
      const drop = (pair / count) | 0;
      const add = pair - drop * count;
      const profit = surplus(add) - surplus(drop) + (this.#relief[pair] as number);
      if (profit > best.profit) best = { add, drop, profit };
    }
    return best;
  }

  #addViewers(
    { share, nodes, nearest, costs }: ViewerGroup,
    popularity: number,
    originPrice: number,
    swaps: boolean,
  ): void {
    const { values } = this;
    const weight = share * popularity;
    const firstAt =
      this.#copies > 0 ? this.#nextHolder(nearest, costs, 0, originPrice) : reachOf(costs, originPrice);
    const secondAt =
      this.#copies > 1
        ? this.#nextHolder(nearest, costs, firstAt + 1, originPrice)
        : Math.max(firstAt + 1, reachOf(costs, originPrice));
    const first = costOrOrigin(costs[firstAt], originPrice);
    const second = costOrOrigin(costs[secondAt], originPrice);
    this.cost += weight * first;
    this.work += nodes * (secondAt + STEPS_PER_DEMAND_POINT);
    for (let at = 0; at < firstAt; at++) {
      (values[nearest[at] as number] as number) += weight * (first - (costs[at] as number));
    }
    if (second === first) return;

    const holder = nearest[firstAt] as number;
    (values[holder] as number) += weight * (second - first);
    if (!swaps) return;
    for (let at = 0; at < secondAt; at++) {
      const relief = weight * (second - Math.max(first, costs[at] as number));
      if (at === firstAt || relief <= 0) continue;
      const pair = holder * values.length + (nearest[at] as number);
      if (this.#relief[pair] === 0) this.#pairs[this.#pairCount++] = pair;
      (this.#relief[pair] as number) += relief;
    }
  }

  /** The first position from `start` that has a holder, or costs more than the origin, or is past the end. */
  #nextHolder(nearest: Uint16Array, costs: Float64Array, start: number, originPrice: number): number {
    let at = start;
    while (at < nearest.length && (costs[at] as number) <= originPrice && !this.#holds[nearest[at] as number])
      at++;
    return at;
  }
}

/** How many of the rising costs are no higher than the origin's. */
function reachOf(costs: Float64Array, originPrice: number): number {
  let low = 0;
  for (let high = costs.length; low < high; ) {
    const middle = (low + high) >> 1;
    if ((costs[middle] as number) <= originPrice) low = middle + 1;
    else high = middle;
  }
  return low;
}

function costOrOrigin(cost: number | undefined, originPrice: number): number {
  return cost !== undefined && cost <= originPrice ? cost : originPrice + ORIGIN_PREMIUM;
}
