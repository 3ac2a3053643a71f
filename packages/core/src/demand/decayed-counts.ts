import { z } from 'zod';
import { type ContentCount, MAX_SAMPLED_SLICES, type Positions, positionsSchema } from '../cluster/report.ts';
import { BANDS } from '../position.ts';
import { addPositions, decayPositions, noPositions } from './position-counts.ts';
import { SliceSample } from './slice-sample.ts';

/** A sample is retired once it stands for this much of the decayed bytes, and forgotten when the next one is. */
const RETIRE_AT_SHARE = 2 / 3;
/** A content, or one node's part in it, is forgotten when it has decayed to this fraction of a request. */
export const FADED_REQUESTS = 0.02;

/** Deliveries count as unforeseen beyond this many standard deviations above what the earlier counts promised. */
const CHANCE_DEVIATIONS = 3;

const amount = z.number().nonnegative();
const pairsSchema = z.custom<readonly number[]>(
  // Checked by hand, since a schema for each of several million numbers takes seconds.
  (pairs) =>
    Array.isArray(pairs) &&
    pairs.length <= 2 * MAX_SAMPLED_SLICES &&
    pairs.length % 2 === 0 &&
    pairs.every(Number.isFinite),
  'must be a sample of slices',
);

export const savedCountsSchema = z.object({
  requests: amount,
  bytesByNode: z.array(z.tuple([z.string(), amount])),
  newBytes: amount.default(0),
  unforeseenBytes: amount.default(0),
  recentBytes: amount,
  recent: pairsSchema,
  retired: pairsSchema,
  positions: positionsSchema.extend({ bytes: amount, deliveries: z.array(amount).max(BANDS) }).optional(),
});

export type SavedCounts = z.output<typeof savedCountsSchema>;

/**
 * The decayed counts of one content. Its size comes from two generations of slices, which turn over with its own
 * traffic: a live stream's old segments drop out, while a film that nobody is watching keeps its size.
 */
export class DecayedCounts {
  requests = 0;
  bytes = 0;
  /** The part of `bytes` since the last decay. */
  newBytes = 0;
  /** The part of `bytes` that came as a surge, which no plan could have been ready for. */
  unforeseenBytes = 0;
  readonly bytesByNode = new Map<string, number>();
  positions: Positions | undefined;
  /** The part of `bytes` that the recent sample stands for. */
  #recentBytes = 0;
  #recent = new SliceSample();
  #retired: SliceSample | undefined;

  static restore(saved: SavedCounts): DecayedCounts {
    const decayed = new DecayedCounts();
    for (const [node, bytes] of saved.bytesByNode) decayed.#addBytes(node, bytes);
    decayed.requests = saved.requests;
    decayed.newBytes = saved.newBytes;
    decayed.unforeseenBytes = saved.unforeseenBytes;
    decayed.positions = saved.positions;
    decayed.#recentBytes = saved.recentBytes;
    decayed.#recent = new SliceSample(saved.recent);
    decayed.#retired = new SliceSample(saved.retired);
    return decayed;
  }

  /** How many per-node counts, sampled slices and bands it holds: a measure of its memory. */
  get cells(): number {
    const slices = this.#recent.length + (this.#retired?.length ?? 0);
    return this.bytesByNode.size + slices + (this.positions?.deliveries.length ?? 0);
  }

  add(node: string, { requests, bytes, slices, positions }: ContentCount): void {
    this.requests += requests;
    this.newBytes += bytes;
    this.#addBytes(node, bytes);
    if (slices.length > 0) this.#recentBytes += bytes;
    this.#recent.addAll(slices);
    if (!positions) return;
    this.positions ??= noPositions();
    addPositions(this.positions, positions);
  }

  /** `growth` is the new bytes of all contents over their earlier bytes. Call it before `decay`. */
  noteSurge(growth: number): void {
    const expected = growth * Math.max(0, this.bytes - this.newBytes);
    if (this.newBytes <= 2 * expected) return;
    const size = this.size();
    const chance = CHANCE_DEVIATIONS * Math.sqrt(size * (expected + size));
    if (this.newBytes > expected + chance) this.unforeseenBytes += this.newBytes - expected;
  }

  decay(factor: number): void {
    if (this.#recentBytes > this.bytes * RETIRE_AT_SHARE) {
      [this.#retired, this.#recent, this.#recentBytes] = [this.#recent, new SliceSample(), 0];
    }
    const faded = (FADED_REQUESTS * this.bytes) / Math.max(1, this.requests);
    this.requests *= factor;
    this.newBytes = 0;
    this.unforeseenBytes *= factor;
    this.#recentBytes *= factor;
    if (this.positions) decayPositions(this.positions, factor, FADED_REQUESTS);
    this.bytes = 0;
    for (const [node, bytes] of this.bytesByNode) {
      const left = bytes * factor;
      if (left < faded) {
        this.bytesByNode.delete(node);
      } else {
        this.bytesByNode.set(node, left);
        this.bytes += left;
      }
    }
  }

  /** The distinct bytes that viewers fetch; without any slice to go by, the mean response. At least 1. */
  size(): number {
    const both = new SliceSample(this.#recent.pairs);
    if (this.#retired) both.addAll(this.#retired.slices());
    return Math.max(1, Math.round(both.distinctBytes() || this.bytes / (this.requests || 1)));
  }

  save(): SavedCounts {
    return {
      requests: this.requests,
      bytesByNode: [...this.bytesByNode],
      newBytes: this.newBytes,
      unforeseenBytes: this.unforeseenBytes,
      recentBytes: this.#recentBytes,
      recent: this.#recent.pairs,
      retired: this.#retired?.pairs ?? [],
      ...(this.positions && { positions: this.positions }),
    };
  }

  #addBytes(node: string, bytes: number): void {
    if (bytes === 0) return;
    this.bytes += bytes;
    this.bytesByNode.set(node, (this.bytesByNode.get(node) ?? 0) + bytes);
  }
}
