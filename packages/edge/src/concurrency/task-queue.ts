import { HttpError } from '../http/errors.ts';

const MAX_WAITING = 512;
const MAX_WAIT_MS = 10_000;

/** Runs a few tasks at a time, in their order of arrival. */
export class TaskQueue {
  readonly #waiting = new Set<() => void>();
  #free: number;

  constructor(places: number) {
    this.#free = places;
  }

  async run<Result>(task: () => Promise<Result>): Promise<Result> {
    if (this.#free > 0) this.#free--;
    else await this.#turn();
    try {
      return await task();
    } finally {
      const [next] = this.#waiting;
      if (next) next();
      else this.#free++;
    }
  }

  #turn(): Promise<void> {
    return new Promise((resolve, reject) => {
      const refuse = () => reject(new HttpError(503, 'too many images are waiting to be resized'));
      if (this.#waiting.size >= MAX_WAITING) return refuse();
      const enter = () => {
        this.#waiting.delete(enter);
        clearTimeout(timer);
        resolve();
      };
      const timer = setTimeout(() => this.#waiting.delete(enter) && refuse(), MAX_WAIT_MS).unref();
      this.#waiting.add(enter);
    });
  }
}
