// Placement as a market, which is the method of multipliers. Space at each node has a price. Each bundle in turn
// adds, drops and moves copies for its own profit, while prices rise where a node is overfull and fall where it
// has room. Capacity starts soft and hardens, so copies can trade places in ways that no single node would choose.
import type { Holders, Placement } from '../tags.ts';
import type { Bundle } from './bundles.ts';
import { type Problem, STAYING_DISCOUNT } from './problem.ts';

const MAX_ROUNDS = 60;
/** The rise in the logarithm of a price for a load of one whole area, in the first and last round. */
const SOFT = 1;
const HARD = 15;
/** How much of a round's price change is carried into the next. */
const CARRIED = 0.5;
const MAX_EXPONENT = 3;

interface Stall {
  readonly area: number;
  load: number;
  price: number;
}

/** Improves on `start` until `margins.work` passes `deadline`. Nodes may end a little over their areas. */
export function trade(problem: Problem, start: Placement, prices: Float64Array, deadline: number): Placement {
  const { bundles, margins } = problem;
  const market = new Market(problem, prices);
  const layout = [...start];
  for (const [at, { size }] of bundles.entries()) market.book(layout[at] ?? [], size);
  const begun = margins.work;
  for (let round = 0; round < MAX_ROUNDS && margins.work < deadline; round++) {
    const progress = Math.max(round / MAX_ROUNDS, (margins.work - begun) / (deadline - begun));
    market.stiffness = SOFT * (HARD / SOFT) ** progress;
    for (const [at, bundle] of bundles.entries()) {
      if (margins.work < deadline) layout[at] = market.shop(bundle, layout[at] ?? []);
    }
    market.reprice();
  }
  return layout;
}

class Market {
  stiffness = SOFT;
  readonly #problem: Problem;
  readonly #stalls: Stall[];
  readonly #quotes: Float64Array;
  /** Prices change by factors, so none may reach zero. */
  readonly #lowest: number;

  constructor(problem: Problem, prices: Float64Array) {
    this.#problem = problem;
    this.#lowest = Math.max(problem.floor, 1e-3 * Math.max(...prices), 1e-9);
    this.#quotes = new Float64Array(prices.length);
    this.#stalls = problem.areas.map((area, node) => ({
      area,
      load: 0,
      price: Math.max(prices[node] ?? 0, this.#lowest),
    }));
  }

  book(holders: Holders, bytes: number): void {
    for (const node of holders) (this.#stalls[node] as Stall).load += bytes;
  }

  /** The holders that the bundle ends with after taking every move that pays. */
  shop(bundle: Bundle, start: Holders): Holders {
    const { margins } = this.#problem;
    this.book(start, -bundle.size);
    this.#quote(bundle);
    let holders = start;
    for (let moves = 0; moves <= this.#stalls.length; moves++) {
      margins.measure(bundle, holders);
      const { add, drop, profit } = margins.bestMove(this.#quotes);
      if (profit <= 1e-9 * margins.cost) break;
      holders = [...holders, add].filter((node) => node >= 0 && node !== drop);
    }
    this.book(holders, bundle.size);
    return holders;
  }

  reprice(): void {
    for (const stall of this.#stalls) {
      stall.price = Math.max(this.#lowest, stall.price * this.#markup(stall, 0) ** CARRIED);
    }
  }

  #quote({ size, before }: Bundle): void {
    for (const [node, stall] of this.#stalls.entries()) {
      const price = Math.max(this.#problem.floor, stall.price * this.#markup(stall, size / 2));
      this.#quotes[node] = size > stall.area ? Infinity : price;
    }
    for (const node of before) (this.#quotes[node] as number) *= 1 - STAYING_DISCOUNT;
  }

  #markup({ load, area }: Stall, extra: number): number {
    const exponent = (this.stiffness * (load + extra - area)) / (area || 1);
    return Math.exp(Math.max(-MAX_EXPONENT, Math.min(MAX_EXPONENT, exponent)));
  }
}
