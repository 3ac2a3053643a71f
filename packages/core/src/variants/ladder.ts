/** The width that stands for an image as the origin has it. */
export const ORIGINAL = Number.POSITIVE_INFINITY;

/** A rate is the average over this many of the latest requests. */
const REQUESTS_PER_RATE = 4;

/** The delays of one image, in any one unit. */
export interface Costs {
  /** Of the original. */
  readonly fetch: number;
  convert(from: number, to: number): number;
}

/** One image at all its widths: which of them are cached, how often each is wanted, and what each costs to get. */
export class Ladder<Copy> {
  /** By width. */
  readonly copies = new Map<number, Copy>();
  readonly #costs: Costs;
  /** The times of each width's latest requests, oldest first. */
  readonly #requests = new Map<number, number[]>();

  constructor(costs: Costs) {
    this.#costs = costs;
  }

  noteRequest(width: number, now: number): void {
    const times = this.#requests.get(width) ?? [];
    if (times.push(now) > REQUESTS_PER_RATE) times.shift();
    this.#requests.set(width, times);
  }

  /** Each width that has been asked for, with its rate. The span ends now, so a rate fades without requests. */
  *rates(now: number): Generator<[width: number, rate: number]> {
    for (const [width, times] of this.#requests)
      yield [width, times.length / Math.max(1, now - (times[0] ?? 0))];
  }

  /** The cached widths that `width` can be had from, the cheapest first. */
  sources(width: number): number[] {
    const wideEnough = [...this.copies.keys()].filter((from) => from >= width);
    return wideEnough.sort((a, b) => this.cost(a, width) - this.cost(b, width));
  }

  /** Of getting a width from a cached one, or without one from the origin. */
  cost(from: number | undefined, to: number): number {
    if (from === undefined) return this.#costs.fetch + this.cost(ORIGINAL, to);
    return from === to ? 0 : this.#costs.convert(from, to);
  }
}
