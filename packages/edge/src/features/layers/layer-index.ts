// A layer is a fragment of its image's own object, with a tag that says what it holds.
import { TIERS, type Tier } from '@colorcdn/core';
import { fragmentIndex, tagOfFragment } from '../../store/fragments.ts';

/** A layer that is longer than a slice has several parts, and only its last one `endsScan`. */
export function layerIndex(start: number, tier: Tier, endsScan: boolean): number {
  return fragmentIndex(start, 2 * TIERS.indexOf(tier) + Number(endsScan));
}

export const tierOfLayer = (index: number): Tier => TIERS[tagOfFragment(index) >> 1] ?? 'fine';
export const endsScan = (index: number): boolean => tagOfFragment(index) % 2 === 1;
