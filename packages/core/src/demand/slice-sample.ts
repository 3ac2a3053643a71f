// Priority sampling (Duffield, Lund and Thorup, 2007). A slice's priority is its size over a number in (0, 1] that
// comes from its piece id, and the sample is the slices of highest priority. Every node draws the same number for the
// same slice, so samples merge without counting a slice twice. Past the limit, the total is off by about 13%.
import { type ContentCount, MAX_SAMPLED_SLICES } from '../cluster/report.ts';
import { mix32 } from '../hash.ts';

type Slices = ContentCount['slices'];

/** A full sample doesn't say whether any slice was left out. An estimate this close to its sum means that none was. */
const COMPLETE_WITHIN = 1.15;

const priorityOf = (piece: number, size: number): number => (size * 2 ** 32) / (mix32(~piece) + 1);

/** Estimates the distinct bytes among the slices that it is shown. */
export class SliceSample {
  /** Piece and size in turn, by falling priority. Flat, because there is a sample for every content. */
  readonly #pairs: number[];
  /** The pairs past these are left over from before `clear`. */
  #length: number;

  /** Starts empty, or from the `pairs` of another sample. */
  constructor(pairs: readonly number[] = []) {
    this.#pairs = pairs.slice();
    this.#length = pairs.length / 2;
  }

  get pairs(): number[] {
    return this.#pairs.slice(0, 2 * this.#length);
  }

  get length(): number {
    return this.#length;
  }

  clear(): void {
    this.#length = 0;
  }

  add(piece: number, size: number): void {
    const priority = priorityOf(piece, size);
    if (priority <= this.#threshold()) return;
    let at = this.#indexOf(piece);
    if (at >= 0 && size <= this.#sizeAt(at)) return;
    if (at < 0) at = this.#length < MAX_SAMPLED_SLICES ? this.#length++ : this.#length - 1;
    for (; at > 0 && this.#priorityAt(at - 1) < priority; at--)
      this.#put(at, this.#pieceAt(at - 1), this.#sizeAt(at - 1));
    this.#put(at, piece, size);
  }

  addAll(slices: Slices): void {
    for (const [piece, size] of slices) this.add(piece, size);
  }

  slices(): Slices {
    const slices: Slices = [];
    for (let at = 0; at < this.length; at++) slices.push([this.#pieceAt(at), this.#sizeAt(at)]);
    return slices;
  }

  distinctBytes(): number {
    const threshold = this.#threshold();
    // The last slice of a full sample only sets the threshold.
    let [sum, estimate] = [0, -threshold];
    for (let at = 0; at < this.length; at++) {
      sum += this.#sizeAt(at);
      estimate += Math.max(this.#sizeAt(at), threshold);
    }
    return estimate > sum * COMPLETE_WITHIN ? estimate : sum;
  }

  /** The priority that a slice must beat to get in. */
  #threshold(): number {
    return this.length < MAX_SAMPLED_SLICES ? 0 : this.#priorityAt(this.length - 1);
  }

  #indexOf(piece: number): number {
    let at = this.length - 1;
    while (at >= 0 && this.#pieceAt(at) !== piece) at--;
    return at;
  }

  #put(at: number, piece: number, size: number): void {
    this.#pairs[2 * at] = piece;
    this.#pairs[2 * at + 1] = size;
  }

  #pieceAt(at: number): number {
    return this.#pairs[2 * at] ?? 0;
  }

  #sizeAt(at: number): number {
    return this.#pairs[2 * at + 1] ?? 0;
  }

  #priorityAt(at: number): number {
    return priorityOf(this.#pieceAt(at), this.#sizeAt(at));
  }
}
