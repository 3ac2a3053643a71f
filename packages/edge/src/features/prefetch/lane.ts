const MAX_WAITING = 1024;
/** By then the viewer has fetched it, or has gone elsewhere. */
const MAX_WAIT_MS = 10_000;

/** Lets a few tasks run at a time, in the order that they came. */
export class Lane {
  readonly #waiting: (() => void)[] = [];
  #free: number;

  constructor(width: number) {
    this.#free = width;
  }

  /** Resolves with `dropped`, and doesn't run the task, if the line is too long or too slow. */
  async run<Outcome>(task: () => Promise<Outcome>): Promise<Outcome | 'dropped'> {
    const since = performance.now();
    if (this.#free > 0) this.#free--;
    else if (this.#waiting.length >= MAX_WAITING) return 'dropped';
    else await new Promise<void>((resolve) => this.#waiting.push(resolve));
    try {
      return performance.now() - since > MAX_WAIT_MS ? 'dropped' : await task();
    } finally {
      const next = this.#waiting.shift();
      if (next) next();
      else this.#free++;
    }
  }
}
