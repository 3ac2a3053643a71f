import { setTimeout as sleep } from 'node:timers/promises';
import type { Parts } from '../../parts.ts';

/** With this much load, or this many fetches for others in progress, the edge has nothing to spare. */
const BUSY = { load: 0.5, fetches: 32 };
const RECHECK_MS = 250;
/** What a fetch costs at least, so that tiny objects don't become a flood of requests. */
const LEAST_BYTES = 64 * 1024;
const REST_AFTER_FAILURE_MS = 1000;

/** When the next fetch may begin. It outlives a round, so that frequent plans add nothing to the rate. */
export class Throttle {
  readonly #parts: Parts;
  #nextAt = 0;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  /** Rejects once `signal` is aborted. */
  async turn(signal: AbortSignal): Promise<void> {
    await sleep(Math.max(0, this.#nextAt - performance.now()), undefined, { signal });
    while (this.#mustYield) await sleep(RECHECK_MS, undefined, { signal });
  }

  /** `rate` is in bytes a second. */
  charge(bytes: number, begunAt: number, rate: number): void {
    this.#nextAt = begunAt + (1000 * Math.max(bytes, LEAST_BYTES)) / rate;
  }

  rest(): void {
    this.#nextAt = performance.now() + REST_AFTER_FAILURE_MS;
  }

  get #mustYield(): boolean {
    const { load, upstream, disk, view, membership } = this.#parts;
    const isBusy = load.isFull || load.share >= BUSY.load || upstream.requests >= BUSY.fetches;
    const isAway = view.isDrained || membership.whyNotReady() !== undefined || membership.mayHaveMissedPurges;
    return isBusy || isAway || !disk.takesWrites;
  }
}
