import { InputError } from '@colorcdn/core';
import { Deployment } from '../model/deployment.ts';
import type { Figures, Outcome, Scenario } from '../model/scenario.ts';
import type { Scheme } from '../schemes/scheme.ts';
import { SCHEMES, type SchemeName } from '../schemes/schemes.ts';
import { expectation } from './expectation.ts';
import { drawRequests, knownDemand } from './popularity.ts';
import { NO_SIZES, Replayer } from './replay.ts';
import { steadySample } from './steady-sample.ts';

export interface SimResult extends Outcome {
  scheme: SchemeName;
  /** Hops, with the link to an origin at the scenario's `originCost`. */
  cost: number;
}

/** What one scheme does with a scenario. The same scenario always gives the same result. */
export async function simulate(scenario: Scenario, name: SchemeName): Promise<SimResult> {
  const deployment = new Deployment(scenario);
  const outcome = await outcomeOf(scenario, deployment, SCHEMES[name]);
  return { scheme: name, cost: costOf(outcome, deployment.coloring.originCost), ...outcome };
}

async function outcomeOf(scenario: Scenario, deployment: Deployment, scheme: Scheme): Promise<Outcome> {
  const { workload } = scenario;
  const replayer = () => new Replayer(deployment, scheme.start(deployment), scenario);
  if ('trace' in workload) return replayer().run(workload);
  if (workload.sample) {
    const trace = drawRequests(deployment, workload, workload.sample.requests);
    return replayer().run({ ...workload.sample, trace });
  }
  if (scenario.capacityUnit === 'bytes') throw new InputError(NO_SIZES);
  const demand = knownDemand(deployment, workload);
  if (scheme.settle) return expectation(deployment, scheme.settle(deployment, demand), demand);
  return steadySample(deployment, replayer(), workload);
}

/** Hops, if the link to an origin counts `originCost` in place of 1. */
export function costOf({ hops, originShare }: Figures, originCost: number): number {
  return hops + (originCost - 1) * originShare;
}
