// Connections, requests and fetches hold memory in Node's own buffers and objects. Each reserves about what it would
// hold if its viewer stood still, and new ones are refused when there is no room for that.
import type { Release } from '../concurrency/fair-pool.ts';
import { HttpError } from '../http/errors.ts';

const KIB = 1024;
const MIB = 1024 * KIB;

export const RESERVED_BYTES = {
  connection: 12 * KIB,
  tlsConnection: 72 * KIB,
  http2Connection: 112 * KIB,
  /** An HTTP/2 stream, or a pipelined request. */
  request: 12 * KIB,
  /** A stored or shared body that takes more than one write. */
  reader: 40 * KIB,
  fetch: 64 * KIB,
  tlsFetch: 192 * KIB,
  /** On top of its fetch. */
  upload: 256 * KIB,
  /** A response on its way from another worker. */
  forward: 160 * KIB,
  /** These two undo an origin's compression. Brotli's usual window is 4 MiB. */
  gzipDecoder: 256 * KIB,
  brotliDecoder: 4 * MIB + 256 * KIB,
};

/** What a fetch reads at a time while memory is scarce. */
export const SCARCE_READ_BYTES = 16 * KIB;
const SCARCE_AT_SHARE = 0.25;

/**
 * The room that each kind of work must leave. So misses are refused before hits, a client can still be told why,
 * and the transfers in progress can go on.
 */
const KEPT_FREE = {
  transfer: 0,
  request: 2 * MIB,
  handshake: 4 * MIB,
  connection: 12 * MIB,
  fetch: 24 * MIB,
};
/** A client must also leave this part of what it holds, so that it can't take the last room from others. */
const KEPT_FOR_OTHERS = 1 / 32;

/** A whole body of up to this size is never refused. */
export const SHORT_BODY_BYTES = 64 * KIB;
/** A longer one must leave this many times its size, for the work on it and for shorter ones. */
const KEPT_FREE_PER_BODY_BYTE = 5;
/** It need not while all reservations stay under this, so that a small budget can take a body of any length. */
const QUIET_BYTES = 32 * MIB;
const BODY_WAIT_MS = 10_000;

type Work = keyof typeof KEPT_FREE;

class OutOfMemory extends HttpError {
  constructor() {
    super('out-of-memory', 'the edge is short of memory');
  }
}

interface Budget {
  /** How much may be reserved in all. */
  readonly reservableBytes: number;
  readonly reservableByTransfers: number;
  makeRoom(size: number): boolean;
  expectGrowth(bytes: number): void;
}

export class Reservations {
  bytes = 0;
  refusals = 0;
  readonly #budget: Budget;
  /** In the order of their arrival. */
  readonly #waiting = new Set<{ hasRoom(): boolean; proceed(): void }>();
  #waitingTransfers = 0;
  #isWaking = false;

  constructor(budget: Budget) {
    this.#budget = budget;
  }

  /** At 1, misses are refused. */
  get share(): number {
    return this.bytes / (this.#budget.reservableBytes - KEPT_FREE.fetch);
  }

  /** Transfers should then make do with less. */
  get areScarce(): boolean {
    return this.share > SCARCE_AT_SHARE;
  }

  /** Whether a transfer in progress has to wait before its next fetch. */
  get mustWait(): boolean {
    return this.#waitingTransfers > 0 || !this.hasRoomFor('transfer');
  }

  /** `heldBytes` are those that the same client has reserved for such work. */
  hasRoomFor(work: Work, heldBytes = 0): boolean {
    const limit = work === 'transfer' ? this.#budget.reservableByTransfers : this.#budget.reservableBytes;
    return this.bytes + KEPT_FREE[work] + heldBytes * KEPT_FOR_OTHERS < limit;
  }

  requireRoomFor(work: Work, heldBytes = 0): void {
    if (!this.#admits(work, heldBytes)) throw new OutOfMemory();
  }

  /** Cached slices make way at once. */
  take(bytes: number): Release {
    let held = bytes;
    this.bytes += bytes;
    this.#budget.makeRoom(0);
    return () => {
      this.bytes -= held;
      held = 0;
      this.wake();
    };
  }

  /** Like `take`, if there is room. The client already has `held` reservations like it. */
  tryTake(work: Work, bytes: number, held: number): Release | undefined {
    return this.#admits(work, held * bytes) ? this.take(bytes) : undefined;
  }

  /** Like `take`, for a body that is held whole. Throws if there is no room. */
  takeForBody(bytes: number): Release {
    if (!this.#hasRoomForBody(bytes)) throw this.#refusal();
    return this.take(bytes);
  }

  /** Nothing if `takeForBody` would succeed now. Otherwise it resolves when it will. */
  waitForBody(bytes: number): Promise<void> | undefined {
    const hasRoom = () => this.#hasRoomForBody(bytes);
    return hasRoom() ? undefined : this.#waitUntil(hasRoom, BODY_WAIT_MS);
  }

  /** Resolves at the caller's turn, when there is room for a transfer to go on. */
  wait(limitMs: number): Promise<void> {
    this.#waitingTransfers++;
    return this.#waitUntil(() => this.hasRoomFor('transfer'), limitMs).finally(
      () => this.#waitingTransfers--,
    );
  }

  /** For work that takes its memory where the edge can't count it: in a thread, or in a library. */
  expectGrowth(bytes: number): void {
    this.#budget.expectGrowth(bytes);
  }

  /** To be called when there may be more room. One goes on in each turn, and has taken its part by the next. */
  wake(): void {
    if (this.#isWaking || this.#waiting.size === 0) return;
    this.#isWaking = true;
    setImmediate(() => {
      this.#isWaking = false;
      for (const waiter of this.#waiting) {
        if (!waiter.hasRoom()) continue;
        this.#waiting.delete(waiter);
        waiter.proceed();
        return this.wake();
      }
    });
  }

  #waitUntil(hasRoom: () => boolean, limitMs: number): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = setTimeout(() => {
        this.#waiting.delete(waiter);
        reject(this.#refusal());
      }, limitMs).unref();
      const proceed = () => {
        clearTimeout(timer);
        resolve();
      };
      const waiter = { hasRoom, proceed };
      this.#waiting.add(waiter);
      this.wake();
    });
  }

  #hasRoomForBody(bytes: number): boolean {
    const taken = this.bytes + bytes;
    if (bytes <= SHORT_BODY_BYTES || taken <= QUIET_BYTES) return true;
    return taken + KEPT_FREE.fetch + bytes * KEPT_FREE_PER_BODY_BYTE < this.#budget.reservableBytes;
  }

  #refusal(): OutOfMemory {
    this.refusals++;
    return new OutOfMemory();
  }

  #admits(work: Work, heldBytes: number): boolean {
    const hasRoom = this.hasRoomFor(work, heldBytes);
    if (!hasRoom) this.refusals++;
    return hasRoom;
  }
}
