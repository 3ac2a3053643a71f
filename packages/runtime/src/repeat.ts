import { messageOf } from '@colorcdn/core';
import type { Logger } from './logger.ts';

/** Runs a task now and again after each pause, never twice at once. A failure is logged when it first appears. */
export class Repeater {
  readonly #done: Promise<void>;
  #isHurried = false;
  #endPause = () => {};
  #stopped = false;

  constructor(name: string, logger: Logger, pauseMs: () => number, task: () => Promise<void>) {
    this.#done = this.#run(name, logger, pauseMs, task);
  }

  /** Skips the current pause, or the next one if the task is running. */
  hurry(): void {
    this.#isHurried = true;
    this.#endPause();
  }

  /** Resolves once a run in progress has ended. */
  stop(): Promise<void> {
    this.#stopped = true;
    this.hurry();
    return this.#done;
  }

  async #run(name: string, logger: Logger, pauseMs: () => number, task: () => Promise<void>): Promise<void> {
    let failure: string | undefined;
    // Lets the owner finish constructing before the first run.
    await undefined;
    while (!this.#stopped) {
      this.#isHurried = false;
      try {
        await task();
        if (failure) logger.info(`${name} works again`);
        failure = undefined;
      } catch (error) {
        if (messageOf(error) !== failure && !this.#stopped)
          logger.warn(`${name} failed: ${messageOf(error)}`);
        failure = messageOf(error);
      }
      if (!this.#isHurried) await this.#pause(pauseMs());
    }
  }

  /** Without an AbortSignal, whose every abort builds two errors on what may be a serving thread. */
  #pause(ms: number): Promise<void> {
    return new Promise((resolve) => {
      const timer = setTimeout(resolve, ms);
      this.#endPause = () => resolve(clearTimeout(timer));
    });
  }
}
