import type { Holders, Placement } from '../tags.ts';
import { type PlacementProblem, STAYING_DISCOUNT } from './problem.ts';

/** Equal values don't trade places. */
const HOLDING_EDGE = 1 + 1e-4;
/** A node's price seldom falls below this part of its last one, or of its neighbor's in the list. It changes no result. */
const LIKELY_PRICE = 0.8;

/** A layout in which one node at a time re-picks the bundles that are worth the most to it, given the others. */
export class BestResponseSearch {
  /** The holders of each bundle. */
  readonly layout: Holders[];
  /** For each node, what its last byte of space was worth at its last turn. */
  readonly prices: Float64Array;
  readonly #problem: PlacementProblem;
  /** The bundles of each node. */
  readonly #held: Set<number>[];
  readonly #sizes: Float64Array;
  readonly #smallest: number;
  /** The cost of serving each bundle. */
  readonly #costs: Float64Array;

  constructor(problem: PlacementProblem, start: Placement) {
    this.#problem = problem;
    this.layout = [...start];
    this.prices = new Float64Array(problem.areas.length);
    this.#sizes = Float64Array.from(problem.bundles, ({ size }) => size);
    this.#smallest = this.#sizes.reduce((least, size) => Math.min(least, size), Infinity);
    this.#costs = new Float64Array(start.length);
    this.#held = problem.areas.map(() => new Set());
    for (const [at, holders] of start.entries()) {
      this.#place(at, holders);
      for (const node of holders) this.#held[node]?.add(at);
    }
  }

  /** Total link cost times bytes. */
  get cost(): number {
    return this.#costs.reduce((total, cost) => total + cost, 0);
  }

  /** Gives every node a turn, after which none is over its area. Returns whether anything changed. */
  round(): boolean {
    let changes = 0;
    for (const [node, values] of this.#problem.values.entries()) changes += this.#repick(node, values);
    return changes > 0;
  }

  #repick(node: number, values: Float32Array): number {
    const chosen = this.#choose(node, values);
    const held = this.#held[node] as Set<number>;
    const changed = [...held, ...chosen].filter((at) => held.has(at) !== chosen.has(at));
    for (const at of changed) {
      const holders = this.layout[at] ?? [];
      this.#place(at, chosen.has(at) ? [...holders, node] : holders.filter((other) => other !== node));
    }
    this.#held[node] = chosen;
    return changed.length;
  }

  /** Takes bundles by falling value. Few fit, so those well below the going price are sorted only if they still may. */
  #choose(node: number, values: Float32Array): Set<number> {
    const area = this.#problem.areas[node] ?? 0;
    const chosen = new Set<number>();
    let [room, price] = [area, 0];
    const offer = (above: number, upTo: number) => {
      for (const at of this.#byFallingValue(values, above, upTo, price > 0 ? room : area)) {
        const size = this.#sizes[at] as number;
        if (size <= room) {
          chosen.add(at);
          room -= size;
        } else price ||= values[at] ?? 0;
      }
    };
    const likely = LIKELY_PRICE * (this.prices[node] || this.prices[node - 1] || 0);
    offer(likely, Infinity);
    if (price === 0 || room >= this.#smallest) offer(0, likely);
    this.prices[node] = price;
    return chosen;
  }

  #byFallingValue(values: Float32Array, above: number, upTo: number, largest: number): number[] {
    const wanted: number[] = [];
    for (let at = 0; at < values.length; at++) {
      const value = values[at] as number;
      if (value > above && value <= upTo && (this.#sizes[at] as number) <= largest) wanted.push(at);
    }
    return wanted.sort((a, b) => (values[b] as number) - (values[a] as number));
  }

  #place(at: number, holders: Holders): void {
    const { bundles, marginalCosts, values } = this.#problem;
    const bundle = bundles[at];
    if (!bundle) return;
    marginalCosts.measure(bundle, holders);
    for (const node of bundle.before) (marginalCosts.values[node] as number) /= 1 - STAYING_DISCOUNT;
    for (const node of holders) (marginalCosts.values[node] as number) *= HOLDING_EDGE;
    for (let node = 0; node < values.length; node++) {
      (values[node] as Float32Array)[at] = marginalCosts.values[node] as number;
    }
    this.layout[at] = holders;
    this.#costs[at] = marginalCosts.cost * bundle.size;
  }
}
