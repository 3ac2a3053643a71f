import { messageOf } from '@colorcdn/core';
import PQueue from 'p-queue';
import { UnavailableError } from '../store.ts';

const MAX_WAITING_WRITES = 10_000;

/** Runs one file's writes in order. A failing or stalled disk makes the store unavailable. */
export class SerialWrites {
  readonly #path: string;
  readonly #queue = new PQueue({ concurrency: 1 });

  constructor(path: string) {
    this.#path = path;
  }

  /** `write` never starts before this call has returned, so that callers can share one that is still to come. */
  async run<Result>(write: () => Promise<Result>): Promise<Result> {
    if (this.#queue.size + this.#queue.pending >= MAX_WAITING_WRITES)
      throw new UnavailableError(`${this.#path}: the disk is too slow`);
    try {
      return await this.#queue.add(() => Promise.resolve().then(write));
    } catch (cause) {
      throw new UnavailableError(`${this.#path}: cannot be written: ${messageOf(cause)}`, { cause });
    }
  }

  idle(): Promise<void> {
    return this.#queue.onIdle();
  }
}
