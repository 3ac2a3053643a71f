import type { Release } from '../concurrency/fair-pool.ts';
import { discard } from './discard.ts';
import { type Reservations, SHORT_BODY_BYTES } from './reservations.ts';

const EMPTY = Buffer.alloc(0);

/** A body that has to be in one piece, in memory that is reserved for it until `release`. */
export class WholeBody {
  length = 0;
  readonly #reservations: Reservations;
  #buffer = EMPTY;
  #refund: Release | undefined;

  constructor(reservations: Reservations) {
    this.#reservations = reservations;
  }

  /** Valid until the body grows or is released. */
  get bytes(): Buffer {
    return this.#buffer.subarray(0, this.length);
  }

  /** Where the next bytes belong. Bytes that are read to there need no copy. */
  get room(): Buffer | undefined {
    return this.length < this.#buffer.length ? this.#buffer.subarray(this.length) : undefined;
  }

  /** Waits for the memory for a body whose length is known. Bodies that have begun can't wait, or all might for each other. */
  async expect(length: number): Promise<void> {
    if (this.length > 0 || length === 0) return;
    const waiting = this.#reservations.waitForBody(length);
    if (waiting) await waiting;
    this.#resize(length);
  }

  /** Throws an HttpError if there is no memory for the bytes. `longest` is what the body may grow to. */
  append(bytes: Buffer, longest = 0): void {
    const end = this.length + bytes.length;
    if (end > this.#buffer.length) this.#resize(Math.max(end, Math.min(2 * end, longest)));
    if (bytes.buffer !== this.#buffer.buffer) bytes.copy(this.#buffer, this.length);
    this.length = end;
  }

  /** Leaves the body empty, and fit to be used again. */
  release(): void {
    this.#refund?.();
    this.#replaceBuffer(EMPTY);
    this.length = 0;
  }

  /** Like `release`, for bytes that a socket will read: they stay valid, and the garbage collector frees them. */
  disown(): void {
    this.#buffer = EMPTY;
    this.release();
  }

  #resize(size: number): void {
    this.#refund?.();
    this.#refund = this.#reservations.takeForBody(size);
    const buffer = Buffer.allocUnsafeSlow(size);
    this.bytes.copy(buffer);
    this.#replaceBuffer(buffer);
  }

  #replaceBuffer(buffer: Buffer<ArrayBuffer>): void {
    if (this.#buffer.length > SHORT_BODY_BYTES) discard(this.#buffer);
    this.#buffer = buffer;
  }
}
