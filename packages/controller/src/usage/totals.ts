import { USAGE_INTERVAL_MS } from '@colorcdn/core';

/** Sums a period's intervals, and finds their 95th percentile as transit is billed: the highest once the top 5% are gone. */
export class Totals {
  /** Of the percentile, counted from the top. */
  readonly #rank: number;
  #highest: number[] = [];
  /** An interval with no more bytes than this can't raise the percentile. */
  #floor = 0;
  #bytes = 0;
  #requests = 0;

  /** The intervals that are never added count as idle. */
  constructor(intervals: number) {
    this.#rank = Math.floor(intervals / 20) + 1;
  }

  addInterval(bytes: number, requests: number): void {
    this.#bytes += bytes;
    this.#requests += requests;
    if (bytes > this.#floor && this.#highest.push(bytes) >= 2 * this.#rank) this.#keepHighest();
  }

  figures() {
    this.#keepHighest();
    const p95BitsPerSecond = Math.round((8 * this.#floor) / (USAGE_INTERVAL_MS / 1000));
    return { bytes: this.#bytes, requests: this.#requests, p95BitsPerSecond };
  }

  #keepHighest(): void {
    this.#highest = this.#highest.sort((a, b) => b - a).slice(0, this.#rank);
    this.#floor = this.#highest[this.#rank - 1] ?? 0;
  }
}
