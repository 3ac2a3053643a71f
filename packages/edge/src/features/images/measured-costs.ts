import { type Costs, ORIGINAL } from '@colorcdn/core';
import type { Resized } from './resize.ts';

/** Of each new measurement, in a running mean. */
const WEIGHT = 0.3;

/** In milliseconds. A conversion takes time by the area that it reads and writes, and so by the squares of widths. */
export class MeasuredCosts implements Costs {
  /** Stands in for what has not been measured of this image, and learns from it. */
  readonly #typical: MeasuredCosts | undefined;
  #fetch: number | undefined;
  #perSquare: number | undefined;
  /** The original's, as guessed until it has been read. */
  #width = 4096;

  constructor(typical?: MeasuredCosts) {
    this.#typical = typical;
  }

  get fetch(): number {
    return this.#fetch ?? this.#typical?.fetch ?? 100;
  }

  get perSquare(): number {
    return this.#perSquare ?? this.#typical?.perSquare ?? 1e-5;
  }

  convert(from: number, to: number): number {
    return this.perSquare * (Math.min(from, this.#width) ** 2 + Math.min(to, this.#width) ** 2);
  }

  noteFetch(ms: number): void {
    this.#fetch = blend(this.#fetch, ms);
    this.#typical?.noteFetch(ms);
  }

  noteConversion(from: number, to: number, resized: Resized): void {
    if (from === ORIGINAL) this.#width = resized.fromWidth;
    this.#perSquare = blend(this.#perSquare, resized.ms / (resized.fromWidth ** 2 + to ** 2));
    this.#typical?.noteConversion(from, to, resized);
  }
}

function blend(mean: number | undefined, value: number): number {
  return mean === undefined ? value : mean + WEIGHT * (value - mean);
}
