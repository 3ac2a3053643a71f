import { z } from 'zod';
import type { ContentCount, Positions } from '../cluster/report.ts';
import { parseInput } from '../input/errors.ts';
import { DecayedCounts, FADED_REQUESTS, savedCountsSchema } from './decayed-counts.ts';
import { mostImportantFirst } from './importance.ts';

const MAX_CONTENTS = 400_000;
/** Per-node counts, sampled slices and bands, over all contents. */
const MAX_CELLS = 6_000_000;
/** At either limit, the least important contents are forgotten until this share of both is in use. */
const TRIM_TO = 0.75;
/** What a recolor leaves of the counts. */
const DECAY = 0.85;
/** A recolor forgets at most this many requests for each new one, so a quiet spell wipes nothing. */
const FORGOTTEN_PER_NEW_REQUEST = 4;

const savedDemandSchema = z.object({
  format: z.literal(1),
  newRequests: z.number().nonnegative(),
  contents: z.array(z.tuple([z.string(), savedCountsSchema])),
});

/** The decayed counts of one content. Its popularity is its bytes over its size. */
export interface ContentDemand {
  content: string;
  /** The distinct bytes that viewers fetch. */
  size: number;
  requests: number;
  bytesByNode: Record<string, number>;
  /** The part of its bytes that came in surges, as when it was new. */
  unforeseenBytes?: number;
  positions?: Positions;
}

/** What the viewers of all nodes have asked for, with the recent past counting most. */
export class Demand {
  readonly #byContent = new Map<string, DecayedCounts>();
  #cells = 0;
  /** Since the last decay. */
  #newRequests = 0;

  static fromJSON(json: unknown): Demand {
    const saved = parseInput(savedDemandSchema, json, 'saved demand');
    const demand = new Demand();
    demand.#newRequests = saved.newRequests;
    for (const [content, decayed] of saved.contents) demand.#insert(content, DecayedCounts.restore(decayed));
    return demand;
  }

  add(node: string, counts: ContentCount[]): void {
    for (const count of counts) {
      const decayed = this.#byContent.get(count.content) ?? this.#insert(count.content, new DecayedCounts());
      const cellsBefore = decayed.cells;
      decayed.add(node, count);
      this.#cells += decayed.cells - cellsBefore;
      this.#newRequests += count.requests;
      if (this.#exceeds(1)) this.#trim();
    }
  }

  /** Call it once per recolor. */
  decay(): void {
    if (this.#newRequests === 0) return;
    let [requests, newBytes, earlierBytes] = [0, 0, 0];
    for (const decayed of this.#byContent.values()) {
      requests += decayed.requests;
      newBytes += decayed.newBytes;
      earlierBytes += decayed.bytes - decayed.newBytes;
    }
    const factor = Math.max(DECAY, 1 - (FORGOTTEN_PER_NEW_REQUEST * this.#newRequests) / requests);
    this.#newRequests = 0;
    this.#cells = 0;
    for (const [content, decayed] of this.#byContent) {
      if (earlierBytes >= 1) decayed.noteSurge(newBytes / earlierBytes);
      decayed.decay(factor);
      if (decayed.requests < FADED_REQUESTS) this.#byContent.delete(content);
      else this.#cells += decayed.cells;
    }
  }

  /** Every content of which bytes were delivered, in no particular order. */
  contents(): ContentDemand[] {
    return [...this.#byContent]
      .filter(([, decayed]) => decayed.bytes > 0)
      .map(([content, decayed]) => ({
        content,
        size: decayed.size(),
        requests: decayed.requests,
        bytesByNode: sparseRecord(decayed.bytesByNode),
        ...(decayed.unforeseenBytes > 0 && { unforeseenBytes: decayed.unforeseenBytes }),
        ...(decayed.positions && {
          positions: { ...decayed.positions, deliveries: [...decayed.positions.deliveries] },
        }),
      }));
  }

  toJSON(): z.output<typeof savedDemandSchema> {
    return {
      format: 1,
      newRequests: this.#newRequests,
      contents: Array.from(this.#byContent, ([content, decayed]) => [content, decayed.save()]),
    };
  }

  #insert(content: string, decayed: DecayedCounts): DecayedCounts {
    this.#byContent.set(content, decayed);
    this.#cells += decayed.cells;
    return decayed;
  }

  #exceeds(shareOfLimits: number): boolean {
    return this.#byContent.size > MAX_CONTENTS * shareOfLimits || this.#cells > MAX_CELLS * shareOfLimits;
  }

  #trim(): void {
    for (const [content, decayed] of mostImportantFirst(this.#byContent).reverse()) {
      if (!this.#exceeds(TRIM_TO)) return;
      this.#byContent.delete(content);
      this.#cells -= decayed.cells;
    }
  }
}

/** V8 gives a key such as "750" an array that long, unless the object has once had a very large one. */
function sparseRecord(entries: Map<string, number>): Record<string, number> {
  const record: Record<string, number> = { [2 ** 30]: 0 };
  delete record[2 ** 30];
  for (const [key, value] of entries) record[key] = value;
  return record;
}
