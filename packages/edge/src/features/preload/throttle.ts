import { setTimeout as sleep } from 'node:timers/promises';
import type { FeatureHost } from '../feature.ts';

/** With this much load, or this many fetches for others in progress, the edge has nothing to spare. */
const BUSY = { load: 0.5, fetches: 32 };
const RECHECK_MS = 250;
/** What a fetch costs at least, so that tiny objects don't become a flood of requests. */
const LEAST_BYTES = 64 * 1024;
const REST_AFTER_FAILURE_MS = 1000;

type Gauges = Pick<FeatureHost, 'cache' | 'cluster' | 'readiness' | 'load'>;

/** When the next fetch may begin. It outlives a run, so that frequent plans add nothing to the rate. */
export class Throttle {
  readonly #gauges: Gauges;
  #nextAt = 0;

  constructor(gauges: Gauges) {
    this.#gauges = gauges;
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
    const {
      cache: { upstream, store },
      cluster,
      readiness,
      load,
    } = this.#gauges;
    const isBusy = load.isFull || load.share >= BUSY.load || upstream.requests >= BUSY.fetches;
    const isAway =
      cluster.isDrained || readiness.whyNotReady() !== undefined || readiness.mayHaveMissedPurges;
    return isBusy || isAway || !store.disk.takesWrites;
  }
}
