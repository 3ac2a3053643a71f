import type { NetworkModel } from '../network-model.ts';
import type { Bundle } from './bundles.ts';
import { MarginalCosts } from './marginal-costs.ts';

/** What the stages of refinement share. */
export interface PlacementProblem {
  readonly bundles: readonly Bundle[];
  readonly areas: readonly number[];
  readonly marginalCosts: MarginalCosts;
  /** For each node, the value of each bundle there. It is large, so each search takes it over from the one before. */
  readonly values: readonly Float32Array[];
}

export function placementProblem(model: NetworkModel, bundles: readonly Bundle[]): PlacementProblem {
  const { areas } = model;
  const values = areas.map(() => new Float32Array(bundles.length));
  return { bundles, areas, marginalCosts: new MarginalCosts(model, bundles), values };
}

/** A copy that the previous plan had is this much cheaper, so that noise in the counts moves little. */
export const STAYING_DISCOUNT = 0.6;
