import type { Bundle } from './bundles.ts';
import type { Margins } from './margins.ts';

/** What the stages of refinement share. */
export interface Problem {
  readonly bundles: readonly Bundle[];
  readonly areas: readonly number[];
  readonly margins: Margins;
}

/** A copy that the previous plan had is this much cheaper, so that noise in the counts moves little. */
export const STAYING_DISCOUNT = 0.33;
