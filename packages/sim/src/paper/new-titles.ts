import { gammaTrace } from '../generate/demand.ts';
import type { Topology, Trace, TraceRequest } from '../inputs.ts';
import { GAMMA } from './experiment.ts';

export interface Surge {
  /** How many requests come before the new titles, and how many after. */
  before: number;
  after: number;
  titles: number;
}

/** The paper's demand, in which new titles suddenly take the top ranks and push all others down (3.4.1). */
export function surgeTrace({ before, after, titles }: Surge, topology: Topology): Trace {
  const steady = gammaTrace({ ...GAMMA, requests: before + after }, topology);
  const shift = (request: TraceRequest): TraceRequest =>
    request.time < before ? request : { ...request, object: String(Number(request.object) - titles) };
  return {
    ...steady,
    async *batches() {
      for await (const batch of steady.batches()) yield batch.map(shift);
    },
  };
}
