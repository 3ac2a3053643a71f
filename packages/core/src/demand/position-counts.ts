import type { Positions } from '../cluster/report.ts';
import { bandOf } from '../position.ts';

/** Adds `bytes` that were delivered from a segment or slice of `size` bytes. */
export function countPosition(counts: Positions, position: number, bytes: number, size: number): void {
  counts.bytes += bytes;
  counts.last = Math.max(counts.last, position);
  addToBand(counts, bandOf(position), bytes / size);
}

export function addPositions(counts: Positions, { bytes, last, deliveries }: Positions): void {
  counts.bytes += bytes;
  counts.last = Math.max(counts.last, last);
  for (const [band, count] of deliveries.entries()) addToBand(counts, band, count);
}

/** A band that falls below `faded` deliveries is forgotten, as those that a live channel has left behind are. */
export function decayPositions(counts: Positions, factor: number, faded: number): void {
  counts.bytes *= factor;
  counts.deliveries = counts.deliveries.map((count) => (count * factor < faded ? 0 : count * factor));
}

export const noPositions = (): Positions => ({ bytes: 0, last: 0, deliveries: [] });

function addToBand({ deliveries }: Positions, band: number, count: number): void {
  while (deliveries.length <= band) deliveries.push(0);
  (deliveries[band] as number) += count;
}
