// What the experiment replays, and how a trace becomes that.
import { hash32, InputError, sum } from '@colorcdn/core';
import type { Trace } from '../../inputs.ts';

export interface PageRequest {
  object: string | number;
  size: number;
  /** The response time of a miss. */
  fetchMs: number;
}

export interface Workload {
  /** How many requests at the start are not counted. */
  warmup: number;
  distinctBytes: number;
  /** In bytes. */
  capacities: number[];
  batches(): AsyncIterable<readonly PageRequest[]> | Iterable<readonly PageRequest[]>;
}

const WARMUP = 0.2;
const ORIGINS = 8;

/** The capacities are shares of the trace's distinct bytes. */
export async function traceWorkload(trace: Trace, capacities: number[]): Promise<Workload> {
  if (!trace.hasSizes) throw new InputError('gtsfd needs a trace with sizes');
  const sizes = new Map<string, number>();
  for await (const batch of trace.batches()) for (const { object, size } of batch) sizes.set(object, size);
  const distinctBytes = sum(sizes.values());
  return {
    warmup: Math.floor(WARMUP * trace.length),
    distinctBytes,
    capacities: capacities.map((share) => Math.round(share * distinctBytes)),
    async *batches() {
      for await (const batch of trace.batches())
        yield batch.map(({ object, size }) => ({ object, size, fetchMs: fetchMs(object, size) }));
    },
  };
}

/** Objects are dealt to the origins by hash. Each is half as fast as the one before, from 10 ms and 100 Mbit/s. */
function fetchMs(object: string, size: number): number {
  return (10 + size / 12_500) * 2 ** (hash32(object) % ORIGINS);
}
