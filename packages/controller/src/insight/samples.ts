// The history of the traffic table. A sample holds running sums, so dropping one merges two periods and loses no byte.
import { noTraffic, type Traffic } from '@colorcdn/core';
import { z } from 'zod';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { sumsSchema, withRatios } from '../store/stats.ts';
import { type StoredDocument, stamped } from '../store/store.ts';
import { COUNTERS } from '../store/traffic.ts';

const MAX_SAMPLES = 360;
/** Samples times rows. */
const MAX_CELLS = 60_000;
const MIN_SAMPLES = 12;
const MAX_AGE_MS = 30 * 24 * 3600_000;

/** Each row has its sums in the order of `COUNTERS`. */
const sampleSchema = z.object({ at: z.number(), rows: z.record(z.string(), z.array(z.number())) });
const historySchema = z.object({ format: z.literal(1), samples: z.array(sampleSchema) });
/** The time of the newest sample, and the sum of its total row's counters. */
const headSchema = z.object({ at: z.number(), activity: z.number() });

export const periodSchema = sumsSchema.extend({ from: z.number(), to: z.number() });

type Sample = z.output<typeof sampleSchema>;
export type HistoryHead = z.output<typeof headSchema>;
export type TrafficPeriod = z.output<typeof periodSchema>;

export const historyHeadOf = ({ head }: StoredDocument): HistoryHead => headSchema.parse(JSON.parse(head));

const readSamples = (body: Uint8Array | undefined): Sample[] =>
  body ? decodeJson(body, historySchema, 'the stored history of statistics').samples : [];

export function addSample(order: {
  history: Uint8Array | undefined;
  traffic: Map<string, Traffic>;
  head: HistoryHead;
  /** If given, nothing was reported between the last sample and this time. */
  quietUntil: number | undefined;
}): StoredDocument {
  const { traffic, head, quietUntil = 0 } = order;
  const samples = readSamples(order.history).filter(({ at }) => at < head.at);
  const last = samples.at(-1) ?? { at: 0, rows: {} };
  if (quietUntil > last.at) samples.push({ ...last, at: quietUntil });
  const rows = [...traffic].map(([row, sums]) => [row, COUNTERS.map((name) => Math.round(sums[name]))]);
  samples.push({ at: head.at, rows: Object.fromEntries(rows) });

  const kept = samples.filter(({ at }) => head.at - at <= MAX_AGE_MS);
  const width = Math.max(...kept.map((sample) => Object.keys(sample.rows).length));
  const room = Math.max(MIN_SAMPLES, Math.min(MAX_SAMPLES, Math.floor(MAX_CELLS / width)));
  while (kept.length > room) kept.splice(leastMissed(kept, head.at), 1);
  return stamped(JSON.stringify(head), encodeJson({ format: 1, samples: kept }));
}

/** The sample whose loss leaves the shortest period for its age, so that the recent past stays the finest. */
function leastMissed(samples: Sample[], now: number): number {
  const losses = samples.map((_, index) => {
    const [before, after] = [samples[index - 1], samples[index + 1]];
    return before && after ? (after.at - before.at) / (now - before.at) : Infinity;
  });
  return losses.indexOf(Math.min(...losses));
}

/** What one row gained between each two samples, oldest first. */
export function readPeriods({
  history,
  row,
}: {
  history: Uint8Array | undefined;
  row: string;
}): TrafficPeriod[] {
  return readSamples(history).flatMap((end, index, samples) => {
    const start = samples[index - 1];
    if (!start) return [];
    const gained = noTraffic();
    for (const [at, counter] of COUNTERS.entries()) {
      // Sums fall when a node is forgotten, or when a backup is restored.
      gained[counter] = Math.max(0, (end.rows[row]?.[at] ?? 0) - (start.rows[row]?.[at] ?? 0));
    }
    return [{ from: start.at, to: end.at, ...withRatios(gained) }];
  });
}
