import { commonestCauses, type Outcomes, WAIT_BOUNDS_MS } from '@colorcdn/core';

/** An origin can choose among hundreds of statuses. Past this many, new causes go unnamed. */
const MAX_COUNTED_CAUSES = 64;
const LAST_BUCKET = WAIT_BOUNDS_MS.length - 1;

/** Counts how requests end, from one health report to the next. */
export class OutcomeCounter {
  readonly #waits: number[] = WAIT_BOUNDS_MS.map(() => 0);
  readonly #causes = new Map<string, number>();
  #errors = 0;
  #clientErrors = 0;

  countRequest(waitedMs: number): void {
    let bucket = 0;
    while (bucket < LAST_BUCKET && waitedMs > (WAIT_BOUNDS_MS[bucket] as number)) bucket++;
    (this.#waits[bucket] as number)++;
  }

  countError(cause: string): void {
    this.#errors++;
    this.#countCause(cause);
  }

  countClientError(cause: string): void {
    this.#clientErrors++;
    this.#countCause(cause);
  }

  /** What has been counted since the last call, if anything. */
  take(): Outcomes | undefined {
    const waits = this.#waits.slice(0, this.#waits.findLastIndex((count) => count > 0) + 1);
    const [errors, clientErrors] = [this.#errors, this.#clientErrors];
    if (waits.length === 0 && errors === 0) return undefined;
    const causes = commonestCauses(this.#causes);
    this.#waits.fill(0);
    this.#causes.clear();
    this.#errors = this.#clientErrors = 0;
    return { requests: waits.reduce((sum, count) => sum + count, 0), errors, clientErrors, waits, causes };
  }

  #countCause(cause: string): void {
    const count = this.#causes.get(cause) ?? 0;
    if (count > 0 || this.#causes.size < MAX_COUNTED_CAUSES) this.#causes.set(cause, count + 1);
  }
}
