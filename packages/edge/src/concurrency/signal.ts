/** Lets any number of tasks wait for the next time that something happens. */
export class Signal {
  #waiting: ((happened: boolean) => void)[] = [];
  #isDue = false;

  /** Resolves with false if `limitMs` pass first. */
  next(limitMs?: number): Promise<boolean> {
    return new Promise((resolve) => {
      const timer = limitMs === undefined ? undefined : setTimeout(resolve, limitMs, false).unref();
      this.#waiting.push((happened) => {
        clearTimeout(timer);
        resolve(happened);
      });
    });
  }

  /** Raises it once for all that happens in this turn of the event loop. */
  raiseSoon(): void {
    if (this.#isDue) return;
    this.#isDue = true;
    setImmediate(() => {
      this.#isDue = false;
      this.raise();
    });
  }

  raise(): void {
    if (this.#waiting.length === 0) return;
    for (const wake of this.#waiting.splice(0)) wake(true);
  }
}
