import { sum } from '../../sum.ts';
import type { Item } from '../items.ts';
import type { NetworkModel } from '../network-model.ts';
import type { Plan } from '../plan.ts';
import { holdersIn, NOBODY, type Placement } from '../tags.ts';
import { BestResponseSearch } from './best-response.ts';
import { bundleCoarsely, bundleItems, unbundle } from './bundles.ts';
import { searchByPrice } from './price-search.ts';
import { type PlacementProblem, placementProblem, STAYING_DISCOUNT } from './problem.ts';

/** The steps that the search may take, besides one round before and after it that make the layout fit. */
const WORK_BUDGET = 8e8;
/** With more nodes the search's tables outgrow the CPU's caches. A step then takes longer, so it gets fewer. */
const CACHED_NODES = 200;
const SKETCH_BUDGET = WORK_BUDGET / 40;
/** A previous plan is a better start than the paper's tags, and takes fewer rounds to improve. */
const FIRST_TRADING_ROUNDS = 18;
const LATER_TRADING_ROUNDS = 4;
const SETTLING_ROUNDS = 4;

/** Improves a placement on the measured counts, with each node as a color of its own. */
export function refine(
  model: NetworkModel,
  items: readonly Item[],
  dealt: Placement,
  previous?: Plan,
): Placement {
  const bundles = bundleItems(model, items, holdersIn(previous, model.nodes));
  const problem = placementProblem(model, bundles);
  const inherits = bundles.some(({ before }) => before.length > 0);
  const start = bundles.map((bundle) =>
    inherits ? bundle.before : (dealt[bundle.items[0] ?? -1] ?? NOBODY),
  );

  const cautious = settle(problem, start, 0);
  const deadline = problem.marginalCosts.work + WORK_BUDGET * Math.min(1, CACHED_NODES / model.nodes.length);
  const rounds = inherits ? LATER_TRADING_ROUNDS : FIRST_TRADING_ROUNDS;
  const bold = settle(problem, searchByPrice(problem, cautious, rounds, deadline), deadline);
  const total = ({ cost, layout }: BestResponseSearch) =>
    cost - stayingCredit(problem, layout, cautious.prices);
  return unbundle(bundles, (total(bold) < total(cautious) ? bold : cautious).layout, items.length);
}

export type Grain = 'fine' | 'coarse';

/** A quick placement from `start` that owes nothing to the previous plan. */
export function sketch(
  model: NetworkModel,
  items: readonly Item[],
  start: Placement,
  grain: Grain,
): Placement {
  const bundles = grain === 'fine' ? bundleItems(model, items, () => NOBODY) : bundleCoarsely(model, items);
  const problem = placementProblem(model, bundles);
  const layout = bundles.map((bundle) => start[bundle.items[0] ?? -1] ?? NOBODY);
  return unbundle(bundles, settle(problem, layout, SKETCH_BUDGET).layout, items.length);
}

function settle(problem: PlacementProblem, start: Placement, deadline: number): BestResponseSearch {
  const search = new BestResponseSearch(problem, start);
  let rounds = 1;
  while (search.round() && rounds < SETTLING_ROUNDS && problem.marginalCosts.work < deadline) rounds++;
  return search;
}

/** What the copies that stay where they were are worth for not moving. */
function stayingCredit({ bundles }: PlacementProblem, layout: Placement, prices: Float64Array): number {
  const credits = bundles.map(({ before, size }, at) => {
    const staying = before.filter((node) => layout[at]?.includes(node));
    return size * sum(staying.map((node) => prices[node] ?? 0));
  });
  return STAYING_DISCOUNT * sum(credits);
}
