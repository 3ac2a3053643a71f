const MAX_DELAY_MS = 3000;
const RETRY_AFTER_MS = 10_000;

/** Decides when to replan: once the changes pause or have gone on for long, and not in a loop if it fails. */
export class ReplanDebounce {
  #lastWanted: string | undefined;
  #wantedSince: number | undefined;
  #asked: { basis: string; at: number } | undefined;

  /** Call it regularly with the planner's wanted basis. */
  isDue(wanted: string | undefined, now: number): boolean {
    const settled = wanted === this.#lastWanted;
    this.#lastWanted = wanted;
    if (wanted === undefined) {
      this.#wantedSince = this.#asked = undefined;
      return false;
    }
    if (this.#asked?.basis === wanted && now - this.#asked.at < RETRY_AFTER_MS) return false;
    this.#wantedSince ??= now;
    if (!settled && now - this.#wantedSince < MAX_DELAY_MS) return false;
    this.#asked = { basis: wanted, at: now };
    this.#wantedSince = undefined;
    return true;
  }
}
