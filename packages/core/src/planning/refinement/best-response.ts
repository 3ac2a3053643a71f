import type { Holders, Placement } from '../tags.ts';
import { type PlacementProblem, STAYING_DISCOUNT } from './problem.ts';

/** Equal values don't trade places. */
const HOLDING_EDGE = 1 + 1e-4;

/** A layout in which one node at a time re-picks the bundles that are worth the most to it, given the others. */
export class BestResponseSearch {
  /** The holders of each bundle. */
  readonly layout: Holders[];
  /** For each node, what its last byte of space was worth at its last turn. */
  readonly prices: Float64Array;
  readonly #problem: PlacementProblem;
  /** For each node, the value of each bundle there. */
  readonly #values: Float32Array[];
  /** The cost of serving each bundle. */
  readonly #costs: Float64Array;

  constructor(problem: PlacementProblem, start: Placement) {
    this.#problem = problem;
    this.layout = [...start];
    this.prices = new Float64Array(problem.areas.length);
    this.#values = problem.areas.map(() => new Float32Array(start.length));
    this.#costs = new Float64Array(start.length);
    for (const [at, holders] of start.entries()) this.#place(at, holders);
  }

  /** Total link cost times bytes. */
  get cost(): number {
    return this.#costs.reduce((total, cost) => total + cost, 0);
  }

  /** Gives every node a turn, after which none is over its area. Returns whether anything changed. */
  round(): boolean {
    let changes = 0;
    for (const [node, values] of this.#values.entries()) changes += this.#repick(node, values);
    return changes > 0;
  }

  #repick(node: number, values: Float32Array): number {
    const chosen = this.#choose(node, values);
    let changes = 0;
    for (let at = 0; at < values.length; at++) {
      const holders = this.layout[at] ?? [];
      if (chosen.has(at) === holders.includes(node)) continue;
      this.#place(at, chosen.has(at) ? [...holders, node] : holders.filter((other) => other !== node));
      changes++;
    }
    return changes;
  }

  #choose(node: number, values: Float32Array): Set<number> {
    const { bundles, areas } = this.#problem;
    const wanted: number[] = [];
    for (let at = 0; at < values.length; at++) if ((values[at] ?? 0) > 0) wanted.push(at);
    wanted.sort((a, b) => (values[b] ?? 0) - (values[a] ?? 0));
    const chosen = new Set<number>();
    let room = areas[node] ?? 0;
    let price = 0;
    for (const at of wanted) {
      const size = bundles[at]?.size ?? 0;
      if (size <= room) {
        chosen.add(at);
        room -= size;
      } else if (size <= (areas[node] ?? 0)) price ||= values[at] ?? 0;
    }
    this.prices[node] = price;
    return chosen;
  }

  #place(at: number, holders: Holders): void {
    const { bundles, marginalCosts } = this.#problem;
    const bundle = bundles[at];
    if (!bundle) return;
    marginalCosts.measure(bundle, holders);
    for (const node of bundle.before) (marginalCosts.values[node] as number) /= 1 - STAYING_DISCOUNT;
    for (const node of holders) (marginalCosts.values[node] as number) *= HOLDING_EDGE;
    for (let node = 0; node < this.#values.length; node++) {
      (this.#values[node] as Float32Array)[at] = marginalCosts.values[node] as number;
    }
    this.layout[at] = holders;
    this.#costs[at] = marginalCosts.cost * bundle.size;
  }
}
