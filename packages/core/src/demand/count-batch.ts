import {
  type ContentCount,
  MAX_REPORT_BYTES,
  MAX_REPORTED_CONTENTS,
  type Positions,
} from '../cluster/report.ts';
import { bandOf, type FilePosition, MAX_POSITION, slicePosition } from '../position.ts';
import { importantOnesFirst, keepMostImportant, mostImportantFirst } from './importance.ts';
import { countPosition, noPositions } from './position-counts.ts';
import { SliceSample } from './slice-sample.ts';

/** The rest of a report is for its traffic per service. */
const MAX_COUNTS_BYTES = MAX_REPORT_BYTES - 2 ** 20;
const MAX_SPARE = MAX_REPORTED_CONTENTS / 4;

class Counts {
  requests = 0;
  bytes = 0;
  readonly sample = new SliceSample();
  positions: Positions | undefined;

  toCount(content: string): ContentCount {
    const { requests, bytes, sample, positions } = this;
    const count = { content, requests, bytes, slices: sample.slices() };
    if (!positions?.bytes) return count;
    const deliveries = positions.deliveries.slice(0, bandOf(positions.last) + 1);
    return { ...count, positions: { bytes: positions.bytes, last: positions.last, deliveries } };
  }

  clear(): void {
    this.requests = this.bytes = 0;
    this.sample.clear();
    if (!this.positions) return;
    this.positions.bytes = this.positions.last = 0;
    this.positions.deliveries.fill(0);
  }
}

/** `bytes` were delivered of a file's slice, which has `size`. */
interface SliceDelivery {
  index: number;
  bytes: number;
  size: number;
  fileSize: number;
}

/** What a node's viewers have asked for since its last report. When full, it forgets its less important half. */
export class CountBatch {
  #counts = new Map<string, Counts>();
  /**
   * The last report's table, with its counts cleared, and the counts of contents that have left it. Both are used again:
   * new ones would outlive two scavenges, and copying them would be most of each pause.
   */
  #resting: Map<string, Counts> | undefined;
  readonly #spare: Counts[] = [];

  /** Counts one request. */
  add(content: string, bytes: number): void {
    const counts = this.#counts.get(content) ?? this.#open(content);
    counts.requests++;
    counts.bytes += bytes;
  }

  /** Notes a slice that a request touched. Call it after `add`. */
  addSlice(content: string, piece: number, size: number): void {
    const counts = this.#counts.get(content);
    if (counts?.requests) counts.sample.add(piece, size);
  }

  /** Notes where in its content a delivered slice lies. Call it after `add`. */
  addPosition(content: string, file: FilePosition, { index, bytes, size, fileSize }: SliceDelivery): void {
    const counts = this.#counts.get(content);
    const position = slicePosition(file, index);
    const isOneSlice = file === 'by-slice' && size === fileSize;
    if (!counts?.requests || position === undefined || position > MAX_POSITION || bytes <= 0 || isOneSlice)
      return;
    counts.positions ??= noPositions();
    countPosition(counts.positions, position, bytes, file === 'by-slice' ? size : fileSize);
  }

  /** Empties the batch, and returns its contents with the most important first. */
  take(): ContentCount[] {
    return mostImportantFirst(this.#empty())
      .filter(([, counts]) => counts.requests > 0)
      .map(([content, counts]) => counts.toCount(content));
  }

  /** Empties the batch at once. The JSON of its contents is then made one by one, for as many as fit in a report. */
  takeJson(): Iterable<string> {
    return this.#jsonWithinLimit(this.#empty());
  }

  #empty(): Map<string, Counts> {
    const taken = this.#counts;
    this.#counts = this.#resting ?? new Map();
    this.#resting = undefined;
    return taken;
  }

  #open(content: string): Counts {
    if (this.#counts.size >= MAX_REPORTED_CONTENTS)
      keepMostImportant(this.#counts, MAX_REPORTED_CONTENTS / 2);
    const counts = this.#spare.pop() ?? new Counts();
    // A name that was cut from a long URL would keep all of that URL in memory.
    this.#counts.set(structuredClone(content), counts);
    return counts;
  }

  *#jsonWithinLimit(table: Map<string, Counts>): Generator<string> {
    let room = MAX_COUNTS_BYTES;
    for (const [content, counts] of importantOnesFirst(table)) {
      if (counts.requests === 0) {
        table.delete(content);
        if (this.#spare.length < MAX_SPARE) this.#spare.push(counts);
        continue;
      }
      const json = JSON.stringify(counts.toCount(content));
      counts.clear();
      room -= Buffer.byteLength(json) + ','.length;
      if (room < 0) return;
      yield json;
    }
    this.#resting = table;
  }
}
