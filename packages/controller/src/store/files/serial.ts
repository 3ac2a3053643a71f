import { messageOf } from '@colorcdn/core';
import { UnavailableError } from '../store.ts';

const MAX_WAITING_WRITES = 10_000;

/** Runs one file's writes in order. A failing or stalled disk makes the store unavailable. */
export class SerialWrites {
  readonly #path: string;
  #last: Promise<unknown> = Promise.resolve();
  #waiting = 0;

  constructor(path: string) {
    this.#path = path;
  }

  async run<Result>(write: () => Promise<Result>): Promise<Result> {
    if (this.#waiting >= MAX_WAITING_WRITES)
      throw new UnavailableError(`${this.#path}: the disk is too slow`);
    const result = this.#last.then(write);
    this.#last = result.catch(() => {});
    this.#waiting++;
    try {
      return await result;
    } catch (cause) {
      throw new UnavailableError(`${this.#path}: cannot be written: ${messageOf(cause)}`, { cause });
    } finally {
      this.#waiting--;
    }
  }

  async idle(): Promise<void> {
    await this.#last;
  }
}
