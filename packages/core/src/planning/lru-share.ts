// The first of the next steps in section 5.2 of Nakajima (2017). The recency area is there for titles that become
// popular between two recolors, so its share follows the part of the demand that such titles have had lately.
import type { Coloring } from '../config/config.ts';
import { sum } from '../sum.ts';
import type { DemandTotals } from './demand-totals.ts';
import type { HomeRing, Plan } from './plan.ts';

// All in percent of the capacity.
const FIRST = 10;
const LEAST = 2;
const MOST = 50;
/** A smaller difference from the wanted share is not worth moving bytes for. */
const TOLERANCE = 2;
/** A recolor's largest steps. Falling fills colored space with new copies, and is never urgent. */
const MAX_RISE = 10;
const MAX_FALL = 2;

/** A wide ring of homes takes its part of the recency area too, whose copies are mostly second ones, unless that is all the cache. */
export function chooseLruShare(
  setting: Coloring['lruShare'],
  totals: DemandTotals,
  previous: Plan | undefined,
  homes: readonly HomeRing[] = [],
): number {
  const left = 1 - sum(homes.map(({ width }) => width)) / (homes.length || 1);
  if (setting !== 'auto') return setting === 1 ? 1 : setting * left;
  const before = previous ? Math.round(100 * previous.lruShare) : Math.round(FIRST * left);
  const bytes = sum(totals.bytes);
  if (bytes === 0) return before / 100;
  const unforeseen = totals.unforeseenBytes / bytes;
  const change = Math.round(left * Math.min(MOST, LEAST + Math.round(100 * unforeseen))) - before;
  const step = Math.abs(change) < TOLERANCE ? 0 : Math.max(-MAX_FALL, Math.min(MAX_RISE, change));
  return (before + step) / 100;
}
