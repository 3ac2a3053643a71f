import { Network } from '../topology/network.ts';
import { estimate } from './estimate.ts';
import { type Item, rankItems, rankSections } from './items.ts';
import { makePlan, type PlanInput, totalsOf } from './make-plan.ts';
import { NetworkModel } from './network-model.ts';
import type { Plan } from './plan.ts';
import { holdersIn } from './tags.ts';

export interface PlanPreview {
  plan: Plan;
  /** The previous plan's estimate on the same counts and nodes. */
  before: Plan['estimate'];
  /** The part of the plan's tagged bytes that their nodes would have to fetch, as the previous plan had them elsewhere. */
  movedShare: number;
}

/** Makes a plan, and compares it with `input.previous`. */
export function previewPlan(input: PlanInput): PlanPreview {
  const { config, previous } = input;
  const totals = totalsOf(input);
  const plan = makePlan({ ...input, demand: totals });
  const coloring = { lruShare: plan.lruShare, originCost: (previous ?? plan).originCost };
  const model = new NetworkModel(
    Network.of(config),
    plan.nodes,
    { ...config, coloring, homes: plan.homes },
    totals,
  );
  const titles = rankItems(totals, model);
  const items: readonly Item[] = plan.refined ? rankSections(titles, totals, model) : titles;
  const [old, planned] = [items.map(holdersIn(previous, plan.nodes)), items.map(holdersIn(plan, plan.nodes))];
  let [stored, moved] = [0, 0];
  for (const [at, { size }] of items.entries()) {
    const had = new Set(old[at]);
    for (const node of planned[at] ?? []) {
      stored += size;
      if (!had.has(node)) moved += size;
    }
  }
  return { plan, before: estimate(model, items, old), movedShare: moved / (stored || 1) };
}
