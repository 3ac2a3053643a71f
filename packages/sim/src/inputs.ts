// What a simulation runs on, whichever file or generator it came from.
import type { Service } from '@colorcdn/core';

/** As in a config. */
export const MAX_SITES = 2000;

/** As at the edge. */
export const SLICE_BYTES = 2 ** 20;

export interface Topology {
  /** `id` is the name in the file, which need not be a valid id in a config. */
  sites: {
    id: string;
    label?: string;
    location?: { lat: number; lon: number };
    networks?: string[];
    tier?: number;
    region?: string;
  }[];
  /** `capacity` is as in a config, such as `100Gbps`. */
  links: { between: [string, string]; cost: number; oneWay?: boolean; capacity?: string }[];
  /** What the reader passed over or assumed, a line each, for the user to see. */
  notes?: readonly string[];
}

export const ONE_SITE: Topology = { sites: [{ id: 'site' }], links: [] };

export interface TraceRequest {
  /** Seconds, from any start. */
  time: number;
  object: string;
  /** One of the topology's ids. The reader chooses one where the trace has none. */
  site: string;
  /** 1 where the trace has no sizes. */
  size: number;
  /** Where a config has named the object, which is then the service's id, a colon and the cache key. */
  service?: Service;
  /** Where the bytes lie, in a file that is asked for in ranges. */
  part?: { start: number; fileSize: number };
}

/** Requests in the order of the trace, in batches, so that a trace of any length can be streamed. */
export interface Trace {
  /** How many requests there are. */
  readonly length: number;
  readonly hasSizes: boolean;
  /** The unit in which ranges are fetched and stored. Only a trace with ranges has it. */
  readonly sliceBytes?: number | undefined;
  /** As in a Topology. */
  readonly notes?: readonly string[];
  /** Starts from the first request each time. */
  batches(): AsyncIterable<readonly TraceRequest[]>;
}
