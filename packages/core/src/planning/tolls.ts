// Relieves the busiest link. Routers take the cheapest path whatever we do, but placement and the choice of a holder
// see a toll on top of each arc's cost. Tolls rise by factors on the arcs near the peak and fall on the others
// (multiplicative weights), and each set of them is tried on a sketch of the placement.
import { sum } from '../sum.ts';
import { peakUtilization } from '../topology/link-loads.ts';
import { type Arc, Network } from '../topology/network.ts';
import { estimate } from './estimate.ts';
import type { Item } from './items.ts';
import type { NetworkModel } from './network-model.ts';
import type { Plan } from './plan.ts';
import { type Grain, refine, sketch } from './refinement/refine.ts';
import type { Placement } from './tags.ts';

/** The most hops that tolls may add, which leaves room under 5% for the error of a sketch. */
const HOP_BUDGET = 1.035;
const FIRST_ROUNDS = 16;
const LATER_ROUNDS = 4;
/** Limits rounds times sites squared, since each round finds all paths again. */
const MAX_ROUND_WORK = 1e6;
/** Each round aims at this part of the lowest peak so far. */
const AIM = 0.85;
/** The rise in the logarithm of a toll for each unit of overload, and its limit in one round. */
const STEP = 2.5;
const MAX_STEP = 0.6;
/** An arc counts as this part of its last round's utilization at least, or two arcs would pass a load back and forth. */
const MEMORY = 0.9;
/** In mean link costs: the toll from which growth starts, and the highest. */
const SEED_TOLL = 0.25;
const MAX_TOLL = 16;
/** What is left of the tolls after a round that broke the budget. */
const RETREAT = 0.7;
/** The tolls in force stay unless others do this much better, so that noise in the counts moves no copies. */
const WORTHWHILE_GAIN = 0.02;

interface TollProblem {
  /** Without tolls. */
  model: NetworkModel;
  modelOn(network: Network): NetworkModel;
  items: readonly Item[];
  /** By arc. */
  capacities: readonly number[];
}

/** Refines a placement under the tolls that lower the peak most within the hop budget, or under none if none do. */
export function refineWithTolls(problem: TollProblem, dealt: Placement, previous?: Plan) {
  const { model: tollFree, items } = problem;
  // With no copies to keep in place, the sketches can be the placement itself, whose loads are then known exactly.
  if (!previous?.contents.length) return search(problem, refine(tollFree, items, dealt), 'fine');
  const start = sketch(tollFree, items, sketch(tollFree, items, dealt, 'coarse'), 'coarse');
  const { model } = search(problem, start, 'coarse', previous);
  return { model, placement: refine(model, items, dealt, previous) };
}

function search(problem: TollProblem, start: Placement, grain: Grain, previous?: Plan): Trial {
  const { sites, arcs } = problem.model.network;
  const free = trial(problem, problem.model, start);
  if (free.peak === 0) return free;
  const inherited = tollsIn(previous, free.model.network);
  const rounds = Math.min(
    inherited ? LATER_ROUNDS : FIRST_ROUNDS,
    Math.ceil(MAX_ROUND_WORK / sites.length ** 2),
  );
  const meanCost = sum(arcs.map(([, , cost]) => cost)) / arcs.length || 1;

  let best = { ...free, score: 2 };
  let tolls = inherited ?? adjusted([], free.utilizations, AIM * free.peak, meanCost);
  let held = free.utilizations;
  for (let round = 0, last = free; round < rounds; round++) {
    const model = problem.modelOn(new Network(sites, arcs, tolls));
    last = trial(problem, model, sketch(model, problem.items, last.placement, grain));
    if (last.hops > HOP_BUDGET * free.hops) {
      tolls = tolls.map((toll) => rounded(RETREAT * toll));
      continue;
    }
    const score = last.peak / free.peak + last.hops / free.hops - (tolls === inherited ? WORTHWHILE_GAIN : 0);
    if (score < best.score) best = { ...last, score };
    held = last.utilizations.map((utilization, arc) => Math.max(utilization, MEMORY * (held[arc] ?? 0)));
    tolls = adjusted(tolls, held, AIM * best.peak, meanCost);
  }
  return best;
}

type Trial = ReturnType<typeof trial>;

function trial({ items, capacities }: TollProblem, model: NetworkModel, placement: Placement) {
  const { loads, originShare } = estimate(model, items, placement);
  const linkHops = sum(model.network.arcs.map(([, , cost], arc) => cost * (loads[arc] ?? 0)));
  return {
    model,
    placement,
    hops: linkHops + originShare * model.originCost,
    peak: peakUtilization(loads, capacities),
    utilizations: loads.map((load, arc) => load / (capacities[arc] ?? Infinity)),
  };
}

function adjusted(tolls: readonly number[], utilizations: readonly number[], aim: number, meanCost: number) {
  const seed = SEED_TOLL * meanCost;
  return utilizations.map((utilization, arc) => {
    const step = Math.max(-MAX_STEP, Math.min(MAX_STEP, STEP * (utilization / aim - 1)));
    const toll = ((tolls[arc] ?? 0) + seed) * Math.exp(step) - seed;
    return rounded(Math.max(0, Math.min(MAX_TOLL * meanCost, toll)));
  });
}

const rounded = (toll: number) => Number(toll.toPrecision(3));

/** An earlier plan's tolls, by the arcs of a network that may have changed since. */
function tollsIn(plan: Plan | undefined, network: Network): number[] | undefined {
  if (!plan?.tolls) return undefined;
  const earlier = new Network(plan.sites, plan.arcs);
  const indexOf = (site: number) => earlier.indexOf(network.sites[site]);
  return network.arcs.map(
    ([from, to]: Arc) => plan.tolls?.[earlier.arcBetween(indexOf(from), indexOf(to))] ?? 0,
  );
}
