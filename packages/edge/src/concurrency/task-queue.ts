import PQueue from 'p-queue';
import { HttpError } from '../http/errors.ts';
import { clientOf, FairPool } from './fair-pool.ts';

/** By then a viewer has given up, or has fetched the thing itself. */
const MAX_WAIT_MS = 10_000;

/** The task did not run. */
export class QueueFull extends HttpError {
  constructor(tasks: string) {
    super('overloaded', `too many ${tasks} are waiting`);
  }
}

interface Limits {
  concurrency: number;
  maxWaiting: number;
}

/** Runs a few tasks at a time, in their order of arrival, and refuses those that would wait too long. */
export class TaskQueue {
  readonly #tasks: string;
  readonly #queue: PQueue;
  readonly #places: FairPool;

  /** `tasks` names them in the refusal. */
  constructor(tasks: string, { concurrency, maxWaiting }: Limits) {
    this.#tasks = tasks;
    this.#queue = new PQueue({ concurrency });
    this.#places = new FairPool(concurrency + maxWaiting);
  }

  /** With the `address` of the viewer that it is for, the task counts toward that viewer's share of the places. */
  async run<Result>(task: () => Promise<Result>, address?: string): Promise<Result> {
    const release = this.#places.take(clientOf(address));
    if (!release) throw new QueueFull(this.#tasks);
    const waiting = new AbortController();
    const timer = setTimeout(() => waiting.abort(new QueueFull(this.#tasks)), MAX_WAIT_MS).unref();
    const start = () => {
      clearTimeout(timer);
      return task();
    };
    return this.#queue.add(start, { signal: waiting.signal }).finally(release);
  }
}
