import type { Bundle } from './bundles.ts';
import type { MarginalCosts } from './marginal-costs.ts';

/** What the stages of refinement share. */
export interface PlacementProblem {
  readonly bundles: readonly Bundle[];
  readonly areas: readonly number[];
  readonly marginalCosts: MarginalCosts;
}

/** A copy that the previous plan had is this much cheaper, so that noise in the counts moves little. */
export const STAYING_DISCOUNT = 0.6;
