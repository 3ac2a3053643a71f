// REC, of Li (2007), equations 3.1 and 3.2. A cached width is worth the delay that its loss would add: for each width
// that it is the cheapest source of, the rate times the step up to the second cheapest source.
//
// Unlike the paper, which sorts all worths, this takes the least per byte from a sample of the images. Worths fade at
// their own paces, so no order of them lasts.
import { RoundRobinCursor } from '../eviction/cursor.ts';
import type { Ladder } from './ladder.ts';

const SAMPLED_IMAGES = 32;

/** What each cached width of an image is worth. One that is left out is worth nothing. */
export type Appraisal = (ladder: Ladder<unknown>, now: number) => Map<number, number>;

export const recWorths: Appraisal = (ladder, now) => {
  const worths = new Map<number, number>();
  for (const [width, rate] of ladder.rates(now)) {
    const [cheapest, next] = ladder.sources(width);
    if (cheapest === undefined) continue;
    const second = Math.min(ladder.cost(next, width), ladder.cost(undefined, width));
    worths.set(cheapest, (worths.get(cheapest) ?? 0) + rate * (second - ladder.cost(cheapest, width)));
  }
  return worths;
};

export interface RecOptions<Copy> {
  /** 0 for a copy that has left the cache in some other way. */
  sizeOf(copy: Copy): number;
  onEvict(copy: Copy): void;
  isBusy?(copy: Copy): boolean;
  appraise?: Appraisal;
}

/** Chooses which cached copies of images go. It knows no capacity: the cache asks until it has room. */
export class Rec<Copy> {
  readonly #options: RecOptions<Copy>;
  /** Those with copies. */
  readonly #ladders = new Set<Ladder<Copy>>();
  readonly #cursor = new RoundRobinCursor(this.#ladders, () => this.#ladders.values());

  constructor(options: RecOptions<Copy>) {
    this.#options = options;
  }

  hold(ladder: Ladder<Copy>, width: number, copy: Copy): void {
    ladder.copies.set(width, copy);
    this.#ladders.add(ladder);
  }

  forget(ladder: Ladder<Copy>): void {
    this.#cursor.willDelete();
    ladder.copies.clear();
    this.#ladders.delete(ladder);
  }

  /**
   * For a cache that holds other things too, and whose own policy wants `owed` bytes of `victim`. Evicts the copies
   * that are worth less instead, and says whether they were enough.
   */
  spare(ladder: Ladder<Copy>, victim: Copy, owed: number, now: number): boolean {
    if (![...ladder.copies.values()].includes(victim)) return false;
    for (let freed = 0; freed < owed; ) {
      const evicted = this.evict(now, ladder);
      if (!evicted || evicted.copy === victim) return false;
      freed += evicted.size;
    }
    return true;
  }

  /** Evicts the copy that is worth least, of those in the sample and in `suspect`. */
  evict(now: number, suspect?: Ladder<Copy>): { copy: Copy; size: number } | undefined {
    const { sizeOf, onEvict, isBusy, appraise = recWorths } = this.#options;
    let least: { ladder: Ladder<Copy>; width: number; copy: Copy; worth: number } | undefined;
    for (const ladder of this.#sample(suspect)) {
      this.#prune(ladder);
      const worths = appraise(ladder, now);
      for (const [width, copy] of ladder.copies) {
        const worth = (worths.get(width) ?? 0) / sizeOf(copy);
        if ((!least || worth < least.worth) && !isBusy?.(copy)) least = { ladder, width, copy, worth };
      }
    }
    if (!least) return undefined;
    const { ladder, width, copy } = least;
    const size = sizeOf(copy);
    ladder.copies.delete(width);
    this.#prune(ladder);
    onEvict(copy);
    return { copy, size };
  }

  /** The next images in a round of them all. */
  #sample(suspect: Ladder<Copy> | undefined): Ladder<Copy>[] {
    const sample = suspect ? [suspect] : [];
    const count = sample.length + Math.min(SAMPLED_IMAGES, this.#ladders.size);
    while (sample.length < count) {
      const ladder = this.#cursor.next();
      if (ladder) sample.push(ladder);
    }
    return sample;
  }

  #prune(ladder: Ladder<Copy>): void {
    for (const [width, copy] of ladder.copies)
      if (this.#options.sizeOf(copy) === 0) ladder.copies.delete(width);
    if (ladder.copies.size === 0) this.#ladders.delete(ladder);
  }
}
