// A playlist is edited once for all of its viewers. Where their texts differ it gets holes, which are filled while
// each one's is sent.
import { randomBytes } from 'node:crypto';
import { stepOf } from '../concurrency/offload.ts';
import { moved } from '../concurrency/thread.ts';

const HOLE_NAMES = ['token', 'query'] as const;

/** What one viewer's text has in place of each hole. */
export type HoleValues = Partial<Record<(typeof HOLE_NAMES)[number], string>>;

/** No viewer sees it, so no origin can have a token put where it likes. A hole reads as the start of a path. */
export const HOLE_MARK = `/${randomBytes(12).toString('base64url')}`;

export const holeFor = (name: keyof HoleValues): string => HOLE_MARK + HOLE_NAMES.indexOf(name);

/** A body that is being edited. */
export interface Draft {
  /** Latin-1 gives each byte a character, so any bytes come back as they were. */
  text: string;
  /** The viewer's, with its "?". Empty if it can't change the edit. */
  query: string;
  /** What the edits have found or done, for their filters to read. */
  notes: string[];
}

export interface Template {
  /** Without the holes. */
  text: Uint8Array;
  /** For each, its place in `text` times the number of names, plus the index of its name. */
  holes: Uint32Array;
  /** Of the holes with each name. */
  counts: number[];
  notes: string[];
}

/** A body that is made as it is read. */
export interface Pieces {
  /** Absent if only the end will tell. */
  readonly length: number | undefined;
  readonly isDone: boolean;
  /** About `size` bytes, which have their memory to themselves. */
  read(size: number): Buffer;
}

export const templateStep = stepOf(import.meta.url, toTemplate, HOLE_MARK);

/** `mark` is the `HOLE_MARK` of the thread that asked for the holes. */
export function toTemplate({ text, notes }: Draft, mark: string): Template {
  const bytes = Buffer.allocUnsafeSlow(text.length);
  bytes.write(text, 'latin1');
  const holes: number[] = [];
  const counts = HOLE_NAMES.map(() => 0);
  let [from, length] = [0, 0];
  for (let at = text.indexOf(mark); at >= 0; at = text.indexOf(mark, from)) {
    const name = Number(text[at + mark.length]);
    bytes.copyWithin(length, from, at);
    length += at - from;
    from = at + mark.length + 1;
    holes.push(length * HOLE_NAMES.length + name);
    counts[name] = (counts[name] ?? 0) + 1;
  }
  bytes.copyWithin(length, from);
  const kept = bytes.subarray(0, length + text.length - from);
  return { text: moved(kept), holes: Uint32Array.from(holes), counts, notes };
}

/** One viewer's text. */
export class FilledTemplate implements Pieces {
  readonly length: number;
  readonly #template: Template;
  readonly #values: Buffer[];
  #left: number;
  /** The next byte of the template's text, and its next hole. */
  #at = 0;
  #hole = 0;

  constructor(template: Template, values: HoleValues) {
    const { text, counts } = template;
    this.#template = template;
    this.#values = HOLE_NAMES.map((name) => Buffer.from(values[name] ?? '', 'latin1'));
    this.length = this.#values.reduce(
      (sum, { length }, name) => sum + length * (counts[name] ?? 0),
      text.length,
    );
    this.#left = this.length;
  }

  get isDone(): boolean {
    return this.#left === 0;
  }

  /** A piece is longer than `size` only if a value is. */
  read(size: number): Buffer {
    const { text, holes } = this.#template;
    const room = Math.min(this.#left, Math.max(size, ...this.#values.map(({ length }) => length)));
    const piece = Buffer.allocUnsafeSlow(room);
    // The text waits at the piece's end, since moving bytes within a buffer is far cheaper than copying between two.
    const [start, firstHole] = [this.#at, this.#hole];
    const filled = this.#advance(room);
    let from = filled - (this.#at - start);
    piece.set(text.subarray(start, this.#at), from);
    for (let hole = firstHole, at = start, to = 0; hole < this.#hole; hole++) {
      const run = placeOf(holes[hole] as number) - at;
      const value = this.#valueOf(holes[hole] as number);
      piece.copyWithin(to, from, from + run);
      piece.set(value, to + run);
      at += run;
      from += run;
      to += run + value.length;
    }
    this.#left -= filled;
    return piece.subarray(0, filled);
  }

  /** Moves past as much text and as many whole values as fit into `room`, and returns their length. */
  #advance(room: number): number {
    const { text, holes } = this.#template;
    for (let filled = 0; ; this.#hole++) {
      const hole = holes[this.#hole];
      const end = hole === undefined ? text.length : placeOf(hole);
      const run = Math.min(end - this.#at, room - filled);
      this.#at += run;
      filled += run;
      if (hole === undefined || this.#at < end || filled + this.#valueOf(hole).length > room) return filled;
      filled += this.#valueOf(hole).length;
    }
  }

  #valueOf(hole: number): Buffer {
    return this.#values[hole % HOLE_NAMES.length] as Buffer;
  }
}

const placeOf = (hole: number): number => Math.floor(hole / HOLE_NAMES.length);
