export const SAMPLE_EVERY_MS = 1000;
const FULL_AT = 0.9;
const ROOM_AT = 0.7;
/** As long as recursors keep an answer by default, so that one change has its effect before the next. */
const HOLD_MS = 10_000;
/** Players fetch in bursts, so each sample moves the rate only this part of the way. */
const SMOOTHING = 0.5;

export interface LoadSample {
  at: number;
  /** Since the start. */
  sentBytes: number;
  /** Of --max-connections, or of the memory that connections and fetches may reserve, whichever is nearer. */
  connectionShare: number;
}

/** Whether the edge wants no more viewers. The two thresholds and the hold keep that from flapping. */
export class Load {
  isFull = false;
  /** Of the limit that is nearer. */
  share = 0;
  readonly #maxBitsPerSecond: number;
  #bitsPerSecond = 0;
  #last: LoadSample | undefined;
  #busyAt = 0;

  constructor(maxBitsPerSecond = Number.POSITIVE_INFINITY) {
    this.#maxBitsPerSecond = maxBitsPerSecond;
  }

  note(sample: LoadSample): void {
    const { at, sentBytes, connectionShare } = sample;
    if (this.#last && at > this.#last.at) {
      const rate = (8000 * Math.max(0, sentBytes - this.#last.sentBytes)) / (at - this.#last.at);
      this.#bitsPerSecond += SMOOTHING * (rate - this.#bitsPerSecond);
    }
    this.#last = sample;
    this.share = Math.max(connectionShare, this.#bitsPerSecond / this.#maxBitsPerSecond);
    if (this.share >= ROOM_AT) this.#busyAt = at;
    this.isFull = this.share >= FULL_AT || (this.isFull && at - this.#busyAt < HOLD_MS);
  }
}
