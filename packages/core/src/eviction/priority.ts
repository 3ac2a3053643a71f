// A claim as one number, so that the colored area can compare any two: the lowest priority is evicted first.
import type { Claim } from './claim.ts';

export const UNCLAIMED = -3;
/** A home keeps its slices as a segmented LRU: those that have been hit outlast those that have not. */
export const HOME_ON_PROBATION = -2;
export const HOME = -1;

/** Worths that agree in their first 11 bits share a priority, which bounds the bands of a colored area. */
const SPLITTER = 2 ** (53 - 11) + 1;

export function priorityOf(claim: Claim): number {
  if (claim.kind !== 'tagged') return claim.kind === 'home' ? HOME : UNCLAIMED;
  // Veltkamp's splitting rounds away the low bits.
  const scaled = claim.worth * SPLITTER;
  return Math.max(0, scaled - (scaled - claim.worth)) || 0;
}
