// Placement by prices, which is the method of multipliers. Space at each node has a price. Each bundle in turn
// adds, drops and moves copies for its own profit, while prices rise where a node is overfull and fall where it
// has room. Capacity starts soft and hardens, so copies can trade places in ways that no single node would choose.
import { mix32 } from '../../hash.ts';
import type { Holders, Placement } from '../tags.ts';
import type { BestResponseSearch } from './best-response.ts';
import type { Bundle } from './bundles.ts';
import { type PlacementProblem, STAYING_DISCOUNT } from './problem.ts';

/** The rise in the logarithm of a price for a load of one whole area, in the first and last round. */
const SOFT = 0.5;
const HARD = 4;
/** The copies that are moved at random to get a bundle out of a local optimum. */
const PERTURBED_COPIES = 6;
const MAX_EXPONENT = 3;

interface NodeSpace {
  readonly area: number;
  load: number;
  price: number;
}

/** Improves on `start` for `rounds`, or until `marginalCosts.work` passes `deadline`. Nodes may end a little overfull. */
export function searchByPrice(
  problem: PlacementProblem,
  start: BestResponseSearch,
  rounds: number,
  deadline: number,
): Placement {
  const { bundles, marginalCosts } = problem;
  const search = new PriceSearch(problem, start.prices);
  const layout = [...start.layout];
  for (const [at, { size }] of bundles.entries()) search.addLoad(layout[at] ?? [], size);
  const begun = marginalCosts.work;
  for (let round = 0; round < rounds && marginalCosts.work < deadline; round++) {
    const spent = (marginalCosts.work - begun) / (deadline - begun);
    search.stiffness = SOFT * (HARD / SOFT) ** Math.max(round / rounds, spent);
    search.perturbs = spent < round / rounds;
    for (const [at, bundle] of bundles.entries()) {
      if (marginalCosts.work < deadline) layout[at] = search.place(bundle, layout[at] ?? []);
    }
    search.reprice();
  }
  return layout;
}

class PriceSearch {
  stiffness = SOFT;
  /** Perturbations cost more than they bring while the search is short of time. */
  perturbs = false;
  readonly #problem: PlacementProblem;
  readonly #spaces: NodeSpace[];
  readonly #quotes: Float64Array;
  /** Prices change by factors, so none may reach zero. */
  readonly #lowest: number;
  #draws = 0;

  constructor(problem: PlacementProblem, prices: Float64Array) {
    this.#problem = problem;
    this.#lowest = Math.max(1e-3 * Math.max(...prices), 1e-9);
    this.#quotes = new Float64Array(prices.length);
    this.#spaces = problem.areas.map((area, node) => ({
      area,
      load: 0,
      price: Math.max(prices[node] ?? 0, this.#lowest),
    }));
  }

  addLoad(holders: Holders, bytes: number): void {
    for (const node of holders) (this.#spaces[node] as NodeSpace).load += bytes;
  }

  /** The better of two searches: from the bundle's holders, and from those with a few copies moved at random. */
  place(bundle: Bundle, start: Holders): Holders {
    this.addLoad(start, -bundle.size);
    this.#quote(bundle);
    let best = this.#descend(bundle, start);
    if (this.perturbs && best.holders.length > 0) {
      const other = this.#descend(bundle, this.#perturb(best.holders));
      if (other.totalCost < best.totalCost) best = other;
    }
    this.addLoad(best.holders, bundle.size);
    return best.holders;
  }

  /** Takes every move that pays. The total is the cost of serving plus the price of the copies. */
  #descend(bundle: Bundle, start: Holders): { holders: Holders; totalCost: number } {
    const { marginalCosts } = this.#problem;
    let holders = start;
    for (let moves = 0; ; moves++) {
      marginalCosts.measure(bundle, holders, 'with swaps');
      const { add, drop, profit } = marginalCosts.bestMove(this.#quotes);
      if (profit <= 1e-9 * marginalCosts.cost || moves > this.#spaces.length) break;
      holders = [...holders, add].filter((node) => node >= 0 && node !== drop);
    }
    return {
      holders,
      totalCost: holders.reduce((total, node) => total + (this.#quotes[node] ?? 0), marginalCosts.cost),
    };
  }

  #perturb(holders: Holders): Holders {
    const pick = (count: number) => mix32(++this.#draws) % count;
    const perturbed = [...holders];
    for (let move = 0; move < PERTURBED_COPIES; move++)
      perturbed[pick(perturbed.length)] = pick(this.#spaces.length);
    return [...new Set(perturbed)];
  }

  reprice(): void {
    for (const space of this.#spaces) {
      space.price = Math.max(this.#lowest, space.price * this.#markup(space, 0));
    }
  }

  #quote({ size, before }: Bundle): void {
    for (let node = 0; node < this.#spaces.length; node++) {
      const space = this.#spaces[node] as NodeSpace;
      this.#quotes[node] = size > space.area ? Infinity : space.price * this.#markup(space, size / 2);
    }
    for (const node of before) (this.#quotes[node] as number) *= 1 - STAYING_DISCOUNT;
  }

  #markup({ load, area }: NodeSpace, extra: number): number {
    const exponent = (this.stiffness * (load + extra - area)) / (area || 1);
    return Math.exp(Math.max(-MAX_EXPONENT, Math.min(MAX_EXPONENT, exponent)));
  }
}
