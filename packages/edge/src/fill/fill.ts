// One fetch, shared by every request that needs its bytes. It runs at the pace of its fastest follower; the slower
// ones read from the store behind it. So no viewer holds up another, and none makes the edge buffer.

import type { Unshared } from '../http/freshness.ts';
import type { Refusal } from '../http/refusal.ts';
import { fold } from '../layers/fold.ts';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import { Signal } from '../signal.ts';
import type { Loan } from '../store/memory.ts';
import { type OpenObject, SLICE_BYTES } from '../store/object.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { Trip } from '../upstream/trip.ts';
import { asOriginFailure } from '../upstream/upstream.ts';
import { Body, VersionChanged } from './body.ts';
import { Intake } from './intake.ts';
import { type Opening, open, type Wish } from './open.ts';

/** A fill that nobody needs for this long lets go of its connection, if it has no follower or can be resumed. */
const IDLE_MS = 5000;
/** A seek joins a fill that is at most this far behind it. */
const NEAR_BYTES = 2 * SLICE_BYTES;

/** Every way that the wait for a fill's head can end. Only whoever started the fill may use `incoming`. */
export type Outcome =
  | { kind: 'object'; object: OpenObject; incoming: Incoming }
  | { kind: 'unshared'; reason: Unshared; incoming: Incoming }
  | { kind: 'failed'; error: Refusal };

export class Fill {
  readonly ask: Ask;
  readonly rank: number;
  readonly purgeSeq: number;
  readonly outcome: Promise<Outcome>;
  /** Raised when bytes arrive, and at the end. */
  readonly progress = new Signal();
  /** Once the head has arrived. */
  object: OpenObject | undefined;
  failure: Refusal | undefined;
  /** Its URL has been invalidated since it began, so its object is for its present followers only. */
  outdated = false;
  readonly #parts: Parts;
  readonly #demand = new Signal();
  readonly #start: number;
  #end: number;
  #intake: Intake | undefined;
  #wanted: number;
  #followers = 0;
  #ended = false;
  /** Whether a fetch could start in the middle of the object. Assumed until the response shows otherwise. */
  #seekable = true;

  constructor(parts: Parts, ask: Ask, wish: Wish) {
    const trip = new Trip(parts, ask, wish.slice ?? 0);
    this.#parts = parts;
    this.ask = ask;
    this.rank = trip.rank;
    this.purgeSeq = parts.purges.seq;
    this.#start = (wish.slice ?? 0) * SLICE_BYTES;
    this.#end = wish.slice === undefined ? Infinity : this.#start + SLICE_BYTES;
    this.#wanted = this.#start;
    this.outcome = this.#open(trip, wish);
  }

  get hasEnded(): boolean {
    return this.#ended;
  }

  /** Whether the byte at `position` is at hand or still to come. */
  brings(position: number): boolean {
    return !this.#ended && position >= (this.#intake?.start ?? this.#start) && position < this.#end;
  }

  /** Whether the byte at `position` has arrived, and is still at hand. */
  has(position: number): boolean {
    return this.#intake !== undefined && position >= this.#intake.start && position < this.#intake.received;
  }

  /** Whether waiting for this fill beats starting another. */
  bringsSoon(position: number): boolean {
    const isNear = position < (this.#intake?.received ?? this.#start) + NEAR_BYTES;
    return this.brings(position) && (isNear || !this.#seekable);
  }

  follow(): void {
    this.#followers++;
  }

  unfollow(): void {
    this.#followers--;
    this.#releaseIfDone();
  }

  /** A follower has got as far as `position`. */
  want(position: number): void {
    if (position <= this.#wanted) return;
    this.#wanted = position;
    this.#demand.raise();
  }

  lend(position: number, end: number): Loan | undefined {
    return this.#intake?.lend(position, end);
  }

  async #open(trip: Trip, wish: Wish): Promise<Outcome> {
    const { store } = this.#parts;
    const stored = wish.stale ?? wish.partial;
    if (stored) store.enter(stored);
    try {
      const opening = await open(this.#parts, this.ask, trip, wish);
      if (opening.kind === 'object') void this.#run(trip, wish, opening);
      else this.#finish();
      return opening;
    } catch (error) {
      this.#finish();
      return { kind: 'failed', error: asOriginFailure(error) };
    } finally {
      if (stored) store.leave(stored);
    }
  }

  async #run(trip: Trip, wish: Wish, opening: Opening & { kind: 'object' }): Promise<void> {
    const { object, incoming, span } = opening;
    const { store } = this.#parts;
    const offersRanges = wish.slice === undefined && incoming.headers['accept-ranges'] === 'bytes';
    this.#seekable = object.head.version !== undefined && (incoming.status === 206 || offersRanges);
    this.object = object;
    this.#end = span.end;
    if (this.outdated) store.remove(object);
    const body = new Body(this.ask, trip, object.head, opening);
    try {
      if (incoming.status === 304) return;
      this.#intake = new Intake(store, object, span, incoming.sentAt);
      await this.#pump(body, this.#intake);
      const { layers } = this.ask.service;
      if (layers) void fold(this.#parts, object, layers.allocation);
    } catch (error) {
      this.failure = asOriginFailure(error);
      if (error instanceof VersionChanged || !object.head.version) store.remove(object);
    } finally {
      body.close();
      this.#finish();
    }
  }

  async #pump(body: Body, intake: Intake): Promise<void> {
    for (let chunk = await body.read(); chunk; chunk = await body.read()) {
      while (chunk.length > 0) {
        if (intake.isAtTurn && !(await this.#untilWanted(intake))) return;
        chunk = intake.take(chunk);
        if (intake.isAtTurn) this.progress.raise();
        else this.progress.raiseSoon();
      }
    }
    intake.finish();
  }

  /** Resolves with false if the fill should rather stop. */
  async #untilWanted(intake: Intake): Promise<boolean> {
    const { disk, store } = this.#parts;
    const relief = disk.relief();
    if (relief) intake.speedometer.stop();
    await relief;
    while (intake.received > this.#wanted + (intake.isKeeping ? store.slices.readaheadBytes : 0)) {
      intake.speedometer.stop();
      if (!(await this.#demand.next(IDLE_MS)) && (this.#followers === 0 || this.#seekable)) return false;
    }
    return true;
  }

  #finish(): void {
    this.#ended = true;
    this.#parts.fills.remove(this);
    this.progress.raise();
    this.#releaseIfDone();
  }

  #releaseIfDone(): void {
    if (!this.#ended || this.#followers > 0 || !this.object) return;
    this.#intake?.close();
    this.#parts.store.leave(this.object);
    this.object = undefined;
  }
}
