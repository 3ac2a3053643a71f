import { z } from 'zod';
import type { ContentCount, Positions } from '../cluster/report.ts';
import { parseInput } from '../input/errors.ts';
import { CountsTable } from './counts-table.ts';
import { DecayedCounts, FADED_REQUESTS, savedCountsSchema } from './decayed-counts.ts';

const MAX_CONTENTS = 400_000;
/** Per-node counts, sampled slices and bands, over all contents. */
const MAX_CELLS = 6_000_000;
/** At either limit, the least important contents are forgotten until this share of both is in use. */
const TRIM_TO = 0.75;
/** What a recolor leaves of the counts. */
const DECAY = 0.85;
/** A recolor forgets at most this many requests for each new one, so a quiet spell wipes nothing. */
const FORGOTTEN_PER_NEW_REQUEST = 4;

/** Compiled on first use, since edges and resolvers never need it. */
const savedContentsSchema = z.lazy(() => z.compile(z.array(z.tuple([z.string(), savedCountsSchema]))));
const savedDemandSchema = z.object({
  format: z.literal(1),
  newRequests: z.number().nonnegative(),
  contents: savedContentsSchema,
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
  readonly #byContent = new CountsTable();
  #cells = 0;
  /** Since the last decay. */
  #newRequests = 0;

  static fromJSON(json: unknown): Demand {
    const saved = parseInput(savedDemandSchema, json, 'saved demand');
    const demand = new Demand();
    demand.#newRequests = saved.newRequests;
    demand.#insert(saved.contents);
    return demand;
  }

  /** Takes in a further stretch of a saved demand's `contents`. */
  restore(contents: unknown): void {
    this.#insert(parseInput(savedContentsSchema, contents, 'saved demand'));
  }

  add(node: string, counts: ContentCount[]): void {
    for (const count of counts) {
      const decayed = this.#byContent.open(count.content) ?? new DecayedCounts();
      const cellsBefore = decayed.cells;
      decayed.add(node, count);
      this.#byContent.set(count.content, decayed);
      this.#cells += decayed.cells - cellsBefore;
      this.#newRequests += count.requests;
      if (this.#exceeds(1)) this.#trim();
    }
  }

  /** Call it once per recolor. */
  decay(): void {
    if (this.#newRequests === 0) return;
    let [requests, newBytes, earlierBytes] = [0, 0, 0];
    for (const [, decayed] of this.#byContent) {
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
      else this.#keep(content, decayed);
    }
  }

  forget(isUnwanted: (content: string) => boolean): void {
    for (const [content, decayed] of this.#byContent) {
      if (!isUnwanted(content)) continue;
      this.#cells -= decayed.cells;
      this.#byContent.delete(content);
    }
  }

  /** Every content of which bytes were delivered, in no particular order. */
  contents(): ContentDemand[] {
    return [...this.eachContent()];
  }

  /** The same one by one, for a caller that keeps little of each. */
  *eachContent(): Generator<ContentDemand> {
    for (const [content, decayed] of this.#byContent) {
      const { requests, bytes, unforeseenBytes, positions } = decayed;
      if (bytes === 0) continue;
      const counts: ContentDemand = {
        content,
        size: decayed.size(),
        requests,
        bytesByNode: recordOf(decayed.bytesByNode),
      };
      if (unforeseenBytes > 0) counts.unforeseenBytes = unforeseenBytes;
      if (positions) counts.positions = { ...positions, deliveries: [...positions.deliveries] };
      yield counts;
    }
  }

  toJSON(): z.output<typeof savedDemandSchema> {
    return {
      format: 1,
      newRequests: this.#newRequests,
      contents: Array.from(this.#byContent, ([content, decayed]) => [content, decayed.save()]),
    };
  }

  /** The text of `toJSON`, a content at a time. */
  *jsonParts(): Generator<string> {
    yield `{"format":1,"newRequests":${this.#newRequests},"contents":[`;
    let separator = '';
    for (const saved of this.#byContent.saved()) {
      yield separator + JSON.stringify(saved);
      separator = ',';
    }
    yield ']}';
  }

  #insert(contents: z.output<typeof savedContentsSchema>): void {
    for (const [content, saved] of contents) this.#keep(content, DecayedCounts.restore(saved));
  }

  #keep(content: string, decayed: DecayedCounts): void {
    this.#byContent.set(content, decayed);
    this.#cells += decayed.cells;
  }

  #exceeds(shareOfLimits: number): boolean {
    return this.#byContent.size > MAX_CONTENTS * shareOfLimits || this.#cells > MAX_CELLS * shareOfLimits;
  }

  #trim(): void {
    for (const content of this.#byContent.leastImportantFirst()) {
      if (!this.#exceeds(TRIM_TO)) return;
      this.#cells -= this.#byContent.get(content)?.cells ?? 0;
      this.#byContent.delete(content);
    }
  }
}

/** V8 gives a key such as "750" an array that long, unless the object has once had a very large one. */
function recordOf(entries: Map<string, number>): Record<string, number> {
  const record: Record<string, number> = {};
  if ([...entries.keys()].some((key) => /^\d+$/.test(key))) {
    record[2 ** 30] = 0;
    delete record[2 ** 30];
  }
  for (const [key, value] of entries) record[key] = value;
  return record;
}
