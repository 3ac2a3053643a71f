import { sum } from '../../sum.ts';
import type { Item } from '../items.ts';
import type { Plan } from '../plan.ts';
import { holdersIn, NOBODY, type Placement } from '../tags.ts';
import type { Terrain } from '../terrain.ts';
import { bundleItems, unbundle } from './bundles.ts';
import { Margins } from './margins.ts';
import { trade } from './market.ts';
import { type Problem, STAYING_DISCOUNT } from './problem.ts';
import { Settlement } from './settle.ts';

/** The steps that the search may take, besides one round before and after it that make the layout fit. */
const WORK_BUDGET = 8e8;
/** A previous plan is a better start than the paper's tags, and takes fewer rounds to improve. */
const FIRST_TRADING_ROUNDS = 18;
const LATER_TRADING_ROUNDS = 4;
const SETTLING_ROUNDS = 4;

/** Improves a placement on the measured counts, with each node as a color of its own. */
export function refine(
  terrain: Terrain,
  items: readonly Item[],
  dealt: Placement,
  previous?: Plan,
): Placement {
  const bundles = bundleItems(terrain, items, holdersIn(previous, terrain.nodes));
  const margins = new Margins(terrain);
  const problem = { bundles, areas: terrain.areas, margins };
  const inherits = bundles.some(({ before }) => before.length > 0);
  const start = bundles.map((bundle) =>
    inherits ? bundle.before : (dealt[bundle.items[0] ?? -1] ?? NOBODY),
  );

  const cautious = settle(problem, start, 0);
  const deadline = margins.work + WORK_BUDGET;
  const rounds = inherits ? LATER_TRADING_ROUNDS : FIRST_TRADING_ROUNDS;
  const bold = settle(problem, trade(problem, cautious, rounds, deadline), deadline);
  const total = ({ cost, layout }: Settlement) => cost - stayingCredit(problem, layout, cautious.prices);
  return unbundle(bundles, (total(bold) < total(cautious) ? bold : cautious).layout, items.length);
}

function settle(problem: Problem, start: Placement, deadline: number): Settlement {
  const settlement = new Settlement(problem, start);
  let rounds = 1;
  while (settlement.round() && rounds < SETTLING_ROUNDS && problem.margins.work < deadline) rounds++;
  return settlement;
}

/** What the copies that stay where they were are worth for not moving. */
function stayingCredit({ bundles }: Problem, layout: Placement, prices: Float64Array): number {
  const credits = bundles.map(({ before, size }, at) => {
    const staying = before.filter((node) => layout[at]?.includes(node));
    return size * sum(staying.map((node) => prices[node] ?? 0));
  });
  return STAYING_DISCOUNT * sum(credits);
}
