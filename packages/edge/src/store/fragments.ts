// A layer is a slice of its image's own object, with an index far past any ordinary one that says what it holds.
// So it shares the object's head, purges and owner, and the file names alone restore it.
import { TIERS, type Tier } from '@colorcdn/core';

const FIRST = 2 ** 29;
const PER_BYTE = 8;

/** A layer that is longer than a slice has several parts, and only its last one `endsScan`. */
export function layerIndex(start: number, tier: Tier, endsScan: boolean): number {
  return FIRST + PER_BYTE * start + 2 * TIERS.indexOf(tier) + Number(endsScan);
}

export const isLayer = (index: number): boolean => index >= FIRST;
export const startOfLayer = (index: number): number => Math.floor((index - FIRST) / PER_BYTE);
export const tierOfLayer = (index: number): Tier => TIERS[(index % PER_BYTE) >> 1] ?? 'fine';
export const endsScan = (index: number): boolean => index % 2 === 1;
