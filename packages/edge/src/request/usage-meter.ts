import { startOfInterval, type UsageRow } from '@colorcdn/core';

/** Counts what viewers are sent, as it goes out. It reads no clock for that, so it must be emptied as each interval ends. */
export class UsageMeter {
  readonly #rows = new Map<string, UsageRow>();
  /** Spares most requests the map. */
  #last: UsageRow | undefined;
  #interval = startOfInterval(Date.now());

  add(service: string, bytes: number, requests: number): void {
    const row = this.#last?.service === service ? this.#last : this.#rowOf(service);
    row.bytes += bytes;
    row.requests += requests;
  }

  /** What has been counted since the last call. */
  take(): UsageRow[] {
    const rows = [...this.#rows.values()];
    this.#rows.clear();
    this.#last = undefined;
    this.#interval = startOfInterval(Date.now());
    return rows;
  }

  #rowOf(service: string): UsageRow {
    this.#last = this.#rows.get(service) ?? { service, at: this.#interval, bytes: 0, requests: 0 };
    this.#rows.set(service, this.#last);
    return this.#last;
  }
}
