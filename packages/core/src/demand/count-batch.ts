import { type ContentCount, MAX_REPORT_BYTES, MAX_REPORTED_CONTENTS } from '../cluster/report.ts';
import { mostImportantFirst } from './importance.ts';
import { SliceSample } from './slice-sample.ts';

/** The rest of a report is for its traffic per service. */
const MAX_COUNTS_BYTES = MAX_REPORT_BYTES - 2 ** 20;

interface Counts {
  requests: number;
  bytes: number;
  readonly sample: SliceSample;
}

/** What a node's viewers have asked for since its last report. When full, it forgets its less important half. */
export class CountBatch {
  #counts = new Map<string, Counts>();

  /** Counts one request. */
  add(content: string, bytes: number): void {
    const counts = this.#counts.get(content) ?? this.#open(content);
    counts.requests++;
    counts.bytes += bytes;
  }

  /** Notes a slice that a request touched. Call it after `add`. */
  addSlice(content: string, piece: number, size: number): void {
    this.#counts.get(content)?.sample.add(piece, size);
  }

  /** Empties the batch, and returns as many of its most important contents as fit in a report. */
  take(): ContentCount[] {
    const taken: ContentCount[] = [];
    let room = MAX_COUNTS_BYTES;
    for (const [content, { requests, bytes, sample }] of mostImportantFirst(this.#counts)) {
      const count = { content, requests, bytes, slices: sample.slices() };
      room -= Buffer.byteLength(JSON.stringify(count)) + ','.length;
      if (room < 0) break;
      taken.push(count);
    }
    this.#counts.clear();
    return taken;
  }

  #open(content: string): Counts {
    if (this.#counts.size >= MAX_REPORTED_CONTENTS) {
      this.#counts = new Map(mostImportantFirst(this.#counts).slice(0, MAX_REPORTED_CONTENTS / 2));
    }
    const counts = { requests: 0, bytes: 0, sample: new SliceSample() };
    this.#counts.set(content, counts);
    return counts;
  }
}
