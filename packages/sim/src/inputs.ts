// What a simulation runs on, whichever file or generator it came from.

/** As in a config. */
export const MAX_SITES = 2000;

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
}

/** Requests in the order of the trace, in batches, so that a trace of any length can be streamed. */
export interface Trace {
  /** How many requests there are. */
  readonly length: number;
  readonly hasSizes: boolean;
  /** As in a Topology. */
  readonly notes?: readonly string[];
  /** Starts from the first request each time. */
  batches(): AsyncIterable<readonly TraceRequest[]>;
}
