// Placement as a market, which is the method of multipliers. Space at each node has a price. Each bundle in turn
// adds, drops and moves copies for its own profit, while prices rise where a node is overfull and fall where it
// has room. Capacity starts soft and hardens, so copies can trade places in ways that no single node would choose.
import { mix32 } from '../../hash.ts';
import type { Holders, Placement } from '../tags.ts';
import type { Bundle } from './bundles.ts';
import { type Problem, STAYING_DISCOUNT } from './problem.ts';
import type { Settlement } from './settle.ts';

/** The rise in the logarithm of a price for a load of one whole area, in the first and last round. */
const SOFT = 0.5;
const HARD = 4;
/** The copies that are moved at random to get a bundle out of a local optimum. */
const JOLTED_COPIES = 6;
const MAX_EXPONENT = 3;

interface Stall {
  readonly area: number;
  load: number;
  price: number;
}

/** Improves on `start` for `rounds`, or until `margins.work` passes `deadline`. Nodes may end a little overfull. */
export function trade(problem: Problem, start: Settlement, rounds: number, deadline: number): Placement {
  const { bundles, margins } = problem;
  const market = new Market(problem, start.prices);
  const layout = [...start.layout];
  for (const [at, { size }] of bundles.entries()) market.book(layout[at] ?? [], size);
  const begun = margins.work;
  for (let round = 0; round < rounds && margins.work < deadline; round++) {
    const spent = (margins.work - begun) / (deadline - begun);
    market.stiffness = SOFT * (HARD / SOFT) ** Math.max(round / rounds, spent);
    market.jolts = spent < round / rounds;
    for (const [at, bundle] of bundles.entries()) {
      if (margins.work < deadline) layout[at] = market.shop(bundle, layout[at] ?? []);
    }
    market.reprice();
  }
  return layout;
}

class Market {
  stiffness = SOFT;
  /** Jolts cost more than they bring while the search is short of time. */
  jolts = false;
  readonly #problem: Problem;
  readonly #stalls: Stall[];
  readonly #quotes: Float64Array;
  /** Prices change by factors, so none may reach zero. */
  readonly #lowest: number;
  #draws = 0;

  constructor(problem: Problem, prices: Float64Array) {
    this.#problem = problem;
    this.#lowest = Math.max(1e-3 * Math.max(...prices), 1e-9);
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

  /** The better of two searches: from the bundle's holders, and from those with a few copies moved at random. */
  shop(bundle: Bundle, start: Holders): Holders {
    this.book(start, -bundle.size);
    this.#quote(bundle);
    let best = this.#descend(bundle, start);
    if (this.jolts && best.holders.length > 0) {
      const other = this.#descend(bundle, this.#jolt(best.holders));
      if (other.outlay < best.outlay) best = other;
    }
    this.book(best.holders, bundle.size);
    return best.holders;
  }

  /** Takes every move that pays. The outlay is the cost of serving plus the price of the copies. */
  #descend(bundle: Bundle, start: Holders): { holders: Holders; outlay: number } {
    const { margins } = this.#problem;
    let holders = start;
    for (let moves = 0; ; moves++) {
      margins.measure(bundle, holders, 'with swaps');
      const { add, drop, profit } = margins.bestMove(this.#quotes);
      if (profit <= 1e-9 * margins.cost || moves > this.#stalls.length) break;
      holders = [...holders, add].filter((node) => node >= 0 && node !== drop);
    }
    return {
      holders,
      outlay: holders.reduce((total, node) => total + (this.#quotes[node] ?? 0), margins.cost),
    };
  }

  #jolt(holders: Holders): Holders {
    const pick = (count: number) => mix32(++this.#draws) % count;
    const jolted = [...holders];
    for (let move = 0; move < JOLTED_COPIES; move++) jolted[pick(jolted.length)] = pick(this.#stalls.length);
    return [...new Set(jolted)];
  }

  reprice(): void {
    for (const stall of this.#stalls) {
      stall.price = Math.max(this.#lowest, stall.price * this.#markup(stall, 0));
    }
  }

  #quote({ size, before }: Bundle): void {
    for (let node = 0; node < this.#stalls.length; node++) {
      const stall = this.#stalls[node] as Stall;
      this.#quotes[node] = size > stall.area ? Infinity : stall.price * this.#markup(stall, size / 2);
    }
    for (const node of before) (this.#quotes[node] as number) *= 1 - STAYING_DISCOUNT;
  }

  #markup({ load, area }: Stall, extra: number): number {
    const exponent = (this.stiffness * (load + extra - area)) / (area || 1);
    return Math.exp(Math.max(-MAX_EXPONENT, Math.min(MAX_EXPONENT, exponent)));
  }
}
