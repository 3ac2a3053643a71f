import { HEARTBEAT_EVERY_MS, NODE_TIMEOUT_MS } from '@colorcdn/core';

/** Readings come several times a second, so a longer pause means that this process was frozen. */
const MAX_PAUSE_MS = 2 * HEARTBEAT_EVERY_MS;

/** Time enough for every running edge to have sent a heartbeat or two. */
const REFILL_MS = 3 * HEARTBEAT_EVERY_MS;

/**
 * Edges start and serve without a controller. So after a restart, or an outage or loss of the store, a node that
 * the table lacks or has as down may be serving, until it has had the usual time to be heard.
 */
export class GracePeriod {
  #period: { began: number; clock: number; readAt: number } | undefined;

  /** Takes each reading of the node table's clock, which steps back if the store is emptied. */
  advance(clock: number, now: number): void {
    const period = this.#period;
    const unbroken = period && clock >= period.clock && now - period.readAt <= MAX_PAUSE_MS;
    this.#period = { began: unbroken ? period.began : clock, clock, readAt: now };
  }

  restart(): void {
    this.#period = undefined;
  }

  /** The table has only just begun: the store is new, or was emptied. */
  get isTableNew(): boolean {
    return (this.#period?.clock ?? 0) < REFILL_MS;
  }

  get isOver(): boolean {
    return this.#period !== undefined && this.#period.clock - this.#period.began >= NODE_TIMEOUT_MS;
  }
}
