import { SLICE_BYTES, type TraceRequest } from '../../inputs.ts';
import type { Diagnostics } from '../diagnostics.ts';
import type { LogEntry } from './entry.ts';

const MAX_FILES = 1_000_000;
/** Of all files that are asked for in ranges. Past it the slices grow, which bounds the memory. */
const MAX_SLICES = 1_000_000;

const CONTENT_RANGE = /^(?:bytes[ =])?(\d{1,13})-(\d{1,13})\/(?:(\d{1,13})|\*)$/i;
const RANGE = /^(?:bytes=)?\s*(?:(\d{1,13})-(\d*)|-\d+)\s*(,|$)/i;

interface LoggedRange {
  /** Undefined for a range that counts from the file's end. */
  start: number | undefined;
  /** Without any header that the log counts. */
  bytes: number;
  fileSize?: number;
}

/** Learns how long the files are that viewers ask for in ranges, and then places each request in its file. */
export class Ranges {
  readonly #sizes = new Map<string, number>();

  learn(object: string, entry: LogEntry, diagnostics: Diagnostics, line: number): void {
    const range = rangeOf(entry);
    if (!range && entry.status === 206) {
      diagnostics.note(
        "a 206 has no logged range and is taken for its file's start, so the figures flatter; log the Range header",
        line,
      );
    }
    if (range && entry.range?.includes(',')) {
      diagnostics.note('a request for several ranges is taken for one that starts at the first', line);
    }
    const known = this.#sizes.get(object);
    if (!range && known === undefined) return;
    if (known === undefined && this.#sizes.size >= MAX_FILES) {
      throw diagnostics.error(
        `over ${MAX_FILES} files are asked for in ranges; try a part of the trace`,
        line,
      );
    }
    const end = range ? (range.start ?? 0) + range.bytes : (entry.bytes ?? 0);
    this.#sizes.set(object, Math.max(known ?? 1, range?.fileSize ?? entry.objectSize ?? 0, end));
  }

  /** The request's bytes and, if any request for its file was for a range, their place. */
  partOf(object: string, entry: LogEntry): Pick<TraceRequest, 'size' | 'part'> {
    const fileSize = this.#sizes.get(object);
    const range = fileSize === undefined ? undefined : rangeOf(entry);
    // An empty object still takes up an entry.
    const size = (range ?? entry).bytes || 1;
    if (fileSize === undefined) return { size };
    if (range) return { size, part: { start: range.start ?? fileSize - size, fileSize } };
    // The whole file may have been sent before its first range, when nothing was learned of it.
    return { size, part: { start: 0, fileSize: Math.max(fileSize, size) } };
  }

  /** Undefined where there are no ranges. */
  get sliceBytes(): number | undefined {
    if (this.#sizes.size === 0) return undefined;
    let total = 0;
    for (const size of this.#sizes.values()) total += size;
    return SLICE_BYTES * Math.ceil(total / MAX_SLICES / SLICE_BYTES);
  }

  get notes(): string[] {
    const mebibytes = (this.sliceBytes ?? 0) / SLICE_BYTES;
    if (mebibytes <= 1) return [];
    return [`to bound memory, ranges are fetched in slices of ${mebibytes} MiB, where an edge's are 1 MiB`];
  }
}

/** A 200 is the whole file, whatever was asked for. */
function rangeOf({ status, range, contentRange, bytes }: LogEntry): LoggedRange | undefined {
  if (status === 200 || (!range && !contentRange)) return undefined;
  const answered = CONTENT_RANGE.exec(contentRange ?? '');
  const match = answered ?? RANGE.exec(range ?? '');
  if (!match) return undefined;
  const [, first, last, rest] = match;
  const length = last && rest !== ',' ? Number(last) + 1 - Number(first) : Infinity;
  const sent = Math.min(bytes ?? Infinity, length);
  if (!(sent > 0 && sent < Infinity)) return undefined;
  return {
    start: first ? Number(first) : undefined,
    bytes: sent,
    ...(answered && rest && { fileSize: Number(rest) }),
  };
}
