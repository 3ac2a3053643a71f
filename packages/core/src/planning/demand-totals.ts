import type { ContentDemand } from '../demand/demand.ts';

/** A content that was fetched about once says too little about the future; it is left to its home. */
export const MIN_POPULARITY = 1.5;

/** The sums over the demand that planning needs. Counts by node are slow to walk, so this walks them once. */
export class DemandTotals {
  readonly contents: readonly ContentDemand[];
  /** By content: the bytes delivered. */
  readonly bytes: Float64Array;
  readonly requests: number = 0;
  readonly bytesByNode = new Map<string, number>();
  /** The size of the contents that are too rare for a tag. */
  readonly rareBytesByService = new Map<string, number>();
  readonly #services = new Map<string, string>();

  constructor(contents: readonly ContentDemand[]) {
    this.contents = contents;
    this.bytes = new Float64Array(contents.length);
    for (const [at, counts] of contents.entries()) {
      let bytes = 0;
      for (const node of Object.keys(counts.bytesByNode)) {
        const delivered = counts.bytesByNode[node] as number;
        bytes += delivered;
        add(this.bytesByNode, node, delivered);
      }
      this.bytes[at] = bytes;
      this.requests += counts.requests;
      if (bytes < MIN_POPULARITY * counts.size)
        add(this.rareBytesByService, this.serviceOf(counts), counts.size);
    }
  }

  /** The contents of a service share one string. */
  serviceOf({ content }: ContentDemand): string {
    const service = content.slice(0, content.indexOf(':'));
    if (!this.#services.has(service)) this.#services.set(service, service);
    return this.#services.get(service) ?? service;
  }
}

function add(totals: Map<string, number>, key: string, amount: number): void {
  totals.set(key, (totals.get(key) ?? 0) + amount);
}
