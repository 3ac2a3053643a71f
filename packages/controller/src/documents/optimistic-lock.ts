import { setTimeout as sleep } from 'node:timers/promises';
import PQueue from 'p-queue';
import { UnavailableError } from '../store/store.ts';

const MAX_WAITING = 200;
const MAX_WAIT_MS = 5000;
/** One attempt with a large document may outlast the wait. */
const MIN_ATTEMPTS = 3;
const MAX_BACKOFF_MS = 20;

/** Changes to one document. Those of this process take turns, so that only other controllers can get in between. */
export class OptimisticLock {
  readonly #what: string;
  readonly #queue = new PQueue({ concurrency: 1 });
  #succeededAt = 0;

  constructor(what: string) {
    this.#what = what;
  }

  /** `attempt` reads, changes and writes. It returns false if another write came first, and is then run again. */
  async update<Result>(attempt: () => Promise<Result | false>): Promise<Result> {
    if (this.#queue.size + this.#queue.pending >= MAX_WAITING) throw this.#crowded();
    const askedAt = performance.now();
    return this.#queue.add(async () => {
      // Time spent behind changes that went through, however slowly, doesn't count.
      const deadline = Math.max(askedAt, this.#succeededAt) + MAX_WAIT_MS;
      if (performance.now() >= deadline) throw this.#crowded();
      for (let attempts = 0; attempts < MIN_ATTEMPTS || performance.now() < deadline; attempts++) {
        const result = await attempt();
        if (result !== false) {
          this.#succeededAt = performance.now();
          return result;
        }
        await sleep(Math.random() * MAX_BACKOFF_MS);
      }
      throw this.#crowded();
    });
  }

  #crowded(): UnavailableError {
    return new UnavailableError(`too many others are changing the ${this.#what}`);
  }
}
