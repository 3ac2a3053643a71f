// What one more, one fewer or one moved copy would change for a bundle, for all nodes in one pass. Only a node
// that is nearer to a viewer than that viewer's second holder can matter to it, which keeps the pass short
// (Resende and Werneck's form of the swap heuristic for the p-median problem).

import type { NetworkModel } from '../network-model.ts';
import type { Holders } from '../tags.ts';
import type { Bundle } from './bundles.ts';
import { ViewerTable } from './viewer-table.ts';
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
  readonly #tables = new Map<readonly ViewerGroup[], ViewerTable>();
  #holders: Holders = [];
  /** By node: its place among the holders, from 1; 0 for any other node. */
  readonly #copyAt: Uint16Array;
  /** At copy * nodes + other: how much of that copy's loss one at the other node would make up for. */
  readonly #relief: Float64Array;
  readonly #pairs: Uint32Array;
  #pairCount = 0;

  constructor(model: NetworkModel, bundles: readonly Bundle[]) {
    const { demandPoints } = model;
    this.#viewersOf = viewersFor(model, bundles);
    this.values = new Float64Array(demandPoints.length);
    this.#copyAt = new Uint16Array(demandPoints.length);
    this.#relief = new Float64Array(demandPoints.length ** 2);
    this.#pairs = new Uint32Array(demandPoints.length ** 2);
  }

  /** Swaps take most of the time, and only `bestMove` needs them. */
  measure(bundle: Bundle, holders: Holders, swaps?: 'with swaps'): void {
    this.#startWith(holders);
    const { values } = this;
    const { popularity, regionalWeights } = bundle;
    const viewers = this.#tableFor(bundle);
    const { shares, regions, nodeCounts, nearest, costs, places } = viewers;
    const { prices, reaches } = viewers.reachOf(bundle.routes);
    const copyAt = this.#copyAt;
    // A few holders are looked up. Of many, two are soon met on the way out from the viewers.
    const areFew = holders.length ** 2 < values.length;
    let cost = 0;
    let work = 0;
    for (let group = 0; group < shares.length; group++) {
      const taste = regionalWeights.length > 0 ? (regionalWeights[regions[group] as number] as number) : 1;
      const wanted = popularity * taste;
      if (!(wanted > 0)) continue;
      const row = group * values.length;
      const end = row + (reaches[group] as number);

      // Where the nearest two holders stand in the group's row, or `end` for each that the origin beats.
      let firstAt = end;
      let secondAt = end;
      if (areFew) {
        for (let copy = 0; copy < holders.length; copy++) {
          const at = row + (places[row + (holders[copy] as number)] as number);
          secondAt = Math.min(secondAt, Math.max(firstAt, at));
          firstAt = Math.min(firstAt, at);
        }
      } else {
        firstAt = nextHolder(nearest, copyAt, row, end);
        secondAt = nextHolder(nearest, copyAt, firstAt + 1, end);
      }

      const origin = (prices[group] as number) + ORIGIN_PREMIUM;
      const first = firstAt < end ? (costs[firstAt] as number) : origin;
      const second = secondAt < end ? (costs[secondAt] as number) : origin;
      const weight = (shares[group] as number) * wanted;
      cost += weight * first;
      work +=
        (nodeCounts[group] as number) * (Math.max(firstAt + 1, secondAt) - row + STEPS_PER_DEMAND_POINT);
      for (let at = row; at < firstAt; at++)
        (values[nearest[at] as number] as number) += weight * (first - (costs[at] as number));
      if (second === first) continue;

      const holder = nearest[firstAt] as number;
      (values[holder] as number) += weight * (second - first);
      if (!swaps) continue;
      const pairs = ((copyAt[holder] as number) - 1) * values.length;
      for (let at = row; at < firstAt; at++)
        this.#relieve(pairs + (nearest[at] as number), weight * (second - first));
      for (let at = firstAt + 1; at < secondAt; at++)
        this.#relieve(pairs + (nearest[at] as number), weight * (second - (costs[at] as number)));
    }
    this.cost = cost;
    this.work += work;
  }

  /** The most profitable change when a copy at each node has the given price. */
  bestMove(prices: Float64Array): Move {
    const count = prices.length;
    const surplus = (node: number) => (this.values[node] as number) - (prices[node] as number);
    let best: Move = { add: -1, drop: -1, profit: 0 };
    for (let node = 0; node < count; node++) {
      const held = this.#copyAt[node] !== 0;
      const profit = held ? -surplus(node) : surplus(node);
      if (profit > best.profit) best = { add: held ? -1 : node, drop: held ? node : -1, profit };
    }
    for (let at = 0; at < this.#pairCount; at++) {
      const pair = this.#pairs[at] as number;
      const copy = (pair / count) | 0;
      const drop = this.#holders[copy] as number;
      const add = pair - copy * count;
      const profit = surplus(add) - surplus(drop) + (this.#relief[pair] as number);
      if (profit > best.profit) best = { add, drop, profit };
    }
    return best;
  }

  #startWith(holders: Holders): void {
    for (let at = 0; at < this.#pairCount; at++) this.#relief[this.#pairs[at] as number] = 0;
    this.#pairCount = 0;
    this.#holders = holders;
    this.values.fill(0);
    this.#copyAt.fill(0);
    for (let copy = 0; copy < holders.length; copy++) this.#copyAt[holders[copy] as number] = copy + 1;
  }

  #tableFor(bundle: Bundle): ViewerTable {
    const groups = this.#viewersOf(bundle);
    const table = this.#tables.get(groups) ?? new ViewerTable(groups, this.values.length);
    this.#tables.set(groups, table);
    return table;
  }

  #relieve(pair: number, relief: number): void {
    if (relief <= 0) return;
    if (this.#relief[pair] === 0) this.#pairs[this.#pairCount++] = pair;
    (this.#relief[pair] as number) += relief;
  }
}

/** Where the first holder from `start` on stands in `nearest`, or `end` if none stands before that. */
function nextHolder(nearest: Uint16Array, copyAt: Uint16Array, start: number, end: number): number {
  for (let at = start; at < end; at++) if (copyAt[nearest[at] as number] !== 0) return at;
  return end;
}
