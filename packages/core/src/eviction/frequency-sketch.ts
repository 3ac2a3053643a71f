// How often each slice was asked for lately, in a few bytes for each stored one: a count-min sketch whose counters are
// halved now and then, as in Einziger, Friedman and Manes, "TinyLFU" (2017).
import type { Piece } from '../content.ts';
import { mix32 } from '../hash.ts';

const ROWS = 3;
const MAX_COUNT = 15;
const COUNTERS_PER_ENTRY = 64;
const COUNTERS = { least: 2 ** 13, most: 2 ** 24 };
/** All counts are halved after one request for this many counters. */
const COUNTERS_PER_REQUEST = 8;

const keyOf = ({ content, piece }: Piece): number => content ^ piece;

export class FrequencySketch {
  #counters = new Uint8Array(COUNTERS.least);
  #requests = 0;

  /** Grows with the cache. Each counter is copied to its twin, so no count is lost. */
  fit(entries: number): void {
    const old = this.#counters;
    if (old.length >= Math.min(COUNTERS.most, entries * COUNTERS_PER_ENTRY)) return;
    this.#counters = new Uint8Array(2 * old.length);
    this.#counters.set(old);
    this.#counters.set(old, old.length);
  }

  countOf(piece: Piece): number {
    return this.#countAt(keyOf(piece));
  }

  /** Raises only the lowest of the slice's counters, which keeps others' counts from growing by collision. */
  add(piece: Piece): void {
    const key = keyOf(piece);
    const count = this.#countAt(key);
    for (let row = 0; row < ROWS && count < MAX_COUNT; row++) {
      const slot = this.#slot(key, row);
      if (this.#counters[slot] === count) this.#counters[slot] = count + 1;
    }
    if (++this.#requests * COUNTERS_PER_REQUEST >= this.#counters.length) this.#halve();
  }

  #countAt(key: number): number {
    let least = MAX_COUNT;
    for (let row = 0; row < ROWS; row++)
      least = Math.min(least, this.#counters[this.#slot(key, row)] as number);
    return least;
  }

  #slot(key: number, row: number): number {
    return mix32((key + Math.imul(row, 0x9e3779b1)) | 0) & (this.#counters.length - 1);
  }

  #halve(): void {
    this.#requests = 0;
    const words = new Uint32Array(this.#counters.buffer);
    for (let at = 0; at < words.length; at++) words[at] = ((words[at] as number) >>> 1) & 0x7f7f7f7f;
  }
}
