// The life of a fetch. A fill is one fetch, shared by every request that needs its bytes.
//
//   route    along the plan's peers, and at last to an origin     upstream/fetch.ts
//   open     is the response an object, and for how long?         open.ts, describe.ts
//   pump     its body becomes slices, and is resumed if it breaks  resumable-body.ts, slice-writer.ts
//   finish   the object stays pinned until the last follower has gone
//
// It runs at the pace of its fastest follower; the slower ones read from the store behind it. So no viewer holds up
// another, and none makes the edge buffer. A body that turns out to be an endless stream is neither stored nor joined.

import type { Release } from '../concurrency/fair-pool.ts';
import { Signal } from '../concurrency/signal.ts';
import type { CacheRequest } from '../http/cache-request.ts';
import type { HttpError } from '../http/errors.ts';
import type { UncacheableReason } from '../http/freshness.ts';
import type { Loan } from '../store/memory.ts';
import { type OpenObject, SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import { RESERVED_BYTES } from '../store/reservations.ts';
import type { Store } from '../store/store.ts';
import { asOriginError } from '../upstream/blame.ts';
import type { UpstreamFetch } from '../upstream/fetch.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import { type FillSpec, type Opening, open } from './open.ts';
import { ResumableBody, VersionChanged } from './resumable-body.ts';
import { inheritEtags } from './revalidation.ts';
import { SliceWriter } from './slice-writer.ts';
import { StreamDetector } from './stream-detector.ts';

/** A fill that nobody needs for this long lets go of its connection, if it has no follower or can be resumed. */
const IDLE_MS = 5000;
const CROWD = 64;
/** A seek joins a fill that is at most this far behind it. */
const NEAR_BYTES = 2 * SLICE_BYTES;
/** Of a stream, only this much is kept for followers that lag. */
const STREAM_BACKLOG_BYTES = 8 * SLICE_BYTES;
/** Of the capacity. A body of unknown length that goes on beyond it is taken for a stream, however fast. */
const LARGEST_FILE_SHARE = 0.5;
/** After a short start, a fast body keeps up 64 Mbit/s. */
const FIRST_BYTES_MS = 50;
const FAST_BYTES_PER_MS = 8000;

/** Every way that the wait for a fill's head can end. Only whoever started the fill may use `response`. */
export type Outcome =
  | { kind: 'object'; object: OpenObject; response: UpstreamResponse }
  | { kind: 'uncacheable'; reason: UncacheableReason; response: UpstreamResponse }
  | { kind: 'failed'; error: HttpError };

export interface FillListener {
  /** The whole of the span has arrived. */
  onFilled(object: OpenObject): void;
  /** Whether the URL has lately given an endless stream. */
  wasStream(): boolean;
  /** No more bytes will come, for whatever reason. */
  onEnd(): void;
}

export class Fill {
  readonly request: CacheRequest;
  readonly rank: number;
  readonly purgeSeq: number;
  readonly outcome: Promise<Outcome>;
  /** Raised when bytes arrive, and at the end. */
  readonly progress = new Signal();
  /** Once the head has arrived. */
  object: OpenObject | undefined;
  failure: HttpError | undefined;
  /** Its URL has been invalidated since it began, so its object is for its present followers only. */
  outdated = false;
  /** The body seems to have no end. Later viewers must get it from their own present moment, with its header. */
  isStream = false;
  readonly #store: Store;
  readonly #listener: FillListener;
  readonly #demand = new Signal();
  readonly #start: number;
  #end: number;
  #writer: SliceWriter | undefined;
  #detector: StreamDetector | undefined;
  #openedAt: number | undefined;
  #wanted: number;
  #followers = 0;
  #releaseNextFetch: Release | undefined;
  #ended = false;
  /** Whether a fetch could start in the middle of the object. Assumed until the response shows otherwise. */
  #seekable = true;

  constructor(
    store: Store,
    upstreamFetch: UpstreamFetch,
    request: CacheRequest,
    spec: FillSpec,
    listener: FillListener,
  ) {
    this.#store = store;
    this.#listener = listener;
    this.request = request;
    this.rank = upstreamFetch.rank;
    this.purgeSeq = store.purges.seq;
    this.#start = (spec.slice ?? 0) * SLICE_BYTES;
    this.#end = spec.slice === undefined ? Infinity : this.#start + SLICE_BYTES;
    this.#wanted = this.#start;
    this.outcome = this.#open(upstreamFetch, spec);
  }

  /** Whether answering all of its followers at once would hold up other requests. */
  get isCrowded(): boolean {
    return this.#followers > CROWD;
  }

  get hasEnded(): boolean {
    return this.#ended;
  }

  /** Whether the body comes like a finished file, rather than at the pace of an encoder. */
  get isFast(): boolean {
    const elapsed = performance.now() - (this.#openedAt ?? performance.now());
    return elapsed < FIRST_BYTES_MS + (this.#writer?.received ?? 0) / FAST_BYTES_PER_MS;
  }

  /** Whether the byte at `position` is at hand or still to come. */
  brings(position: number): boolean {
    return !this.#ended && position >= (this.#writer?.start ?? this.#start) && position < this.#end;
  }

  /** Whether the byte at `position` has arrived, and is still at hand. */
  has(position: number): boolean {
    return this.#writer !== undefined && position >= this.#writer.start && position < this.#writer.received;
  }

  /** Whether waiting for this fill beats starting another. */
  bringsSoon(position: number): boolean {
    if (this.isStream || this.#detector?.seesStream) return false;
    const isNear = position < (this.#writer?.received ?? this.#start) + NEAR_BYTES;
    return (this.brings(position) && (isNear || !this.#seekable)) || this.#holdsGrowing(position);
  }

  follow(): void {
    this.#followers++;
  }

  unfollow(): void {
    this.#followers--;
    this.#detector?.noteViewerLeft();
    this.#releaseIfDone();
  }

  /** A follower has got as far as `position`. */
  want(position: number): void {
    if (position <= this.#wanted) return;
    this.#wanted = position;
    this.#demand.raise();
  }

  lend(position: number, end: number): Loan | undefined {
    return this.#writer?.lend(position, end);
  }

  /** Whether the body is still growing, and the slices that it has left behind go back as far as `position`. */
  #holdsGrowing(position: number): boolean {
    if (this.#ended || this.#end < Infinity || !this.#writer || !this.object) return false;
    const behind = { start: position, end: this.#writer.start };
    return position < behind.end && this.object.firstMissing([behind]) === undefined;
  }

  async #open(upstreamFetch: UpstreamFetch, spec: FillSpec): Promise<Outcome> {
    const store = this.#store;
    const stored = spec.stale ?? spec.partial;
    if (stored) store.pin(stored);
    try {
      const opening = await open(store, this.request, upstreamFetch, spec);
      if (opening.kind === 'object') void this.#run(upstreamFetch, spec, opening);
      else this.#finish();
      return opening;
    } catch (error) {
      this.#finish();
      return { kind: 'failed', error: asOriginError(error) };
    } finally {
      if (stored) store.unpin(stored);
    }
  }

  async #run(
    upstreamFetch: UpstreamFetch,
    spec: FillSpec,
    opening: Opening & { kind: 'object' },
  ): Promise<void> {
    const { object, response, span } = opening;
    const store = this.#store;
    const offersRanges = spec.slice === undefined && response.headers['accept-ranges'] === 'bytes';
    this.#seekable = object.head.version !== undefined && (response.status === 206 || offersRanges);
    if (opening.isEager) [this.#seekable, this.#wanted] = [false, Infinity];
    this.object = object;
    this.#openedAt = performance.now();
    this.#end = span.end;
    const largestFile = store.slices.capacity * LARGEST_FILE_SHARE;
    this.#detector = StreamDetector.of(object.head, response.peer !== undefined, largestFile);
    this.isStream = this.#detector !== undefined && this.#listener.wasStream();
    if (this.outdated || this.isStream) store.remove(object);
    const body = new ResumableBody(this.request, upstreamFetch, object.head, opening);
    const { stale } = spec;
    if (stale) store.pin(stale);
    try {
      if (response.status === 304) return;
      this.#writer = new SliceWriter(store, object, span, response.sentAt);
      await this.#pump(body, this.#writer, object);
      this.#listener.onFilled(object);
      if (stale) await inheritEtags(store, stale, object);
    } catch (error) {
      this.failure = asOriginError(error);
      if (error instanceof VersionChanged || !object.head.version) store.remove(object);
    } finally {
      if (stale) store.unpin(stale);
      body.close();
      this.#finish();
    }
  }

  async #pump(body: ResumableBody, writer: SliceWriter, object: OpenObject): Promise<void> {
    const detector = this.#detector;
    const read = () => (detector ? detector.time(body.read(writer.room)) : body.read(writer.room));
    for (let chunk = await read(); chunk; chunk = await read()) {
      this.isStream ||= detector?.seesStream === true;
      if (this.#followers === 0 && (this.isStream || detector?.hasLingered)) return;
      if (this.isStream) this.#keepBacklogOnly(object, writer);
      while (chunk.length > 0) {
        if (writer.isAtTurn && !(await this.#untilWanted(writer))) return;
        chunk = writer.take(chunk);
        if (writer.isAtTurn) this.progress.raise();
        else this.progress.raiseSoon();
      }
    }
    writer.finish();
  }

  #keepBacklogOnly(object: OpenObject, writer: SliceWriter): void {
    const store = this.#store;
    const first = sliceIndexOf(Math.min(this.#wanted, writer.received) - STREAM_BACKLOG_BYTES);
    store.remove(object);
    for (const slice of object.slices()) {
      if (slice.index < first) store.slices.drop(slice);
      else if (slice.block) store.slices.loosen(slice);
    }
  }

  /** Resolves with false if the fill should rather stop. */
  async #untilWanted(writer: SliceWriter): Promise<boolean> {
    const { disk, slices } = this.#store;
    const relief = disk.relief();
    if (relief) writer.meter.stop();
    await relief;
    while (writer.received > this.#wanted + (writer.isKeeping ? slices.readaheadBytes : 0)) {
      writer.meter.stop();
      if (!(await this.#demand.next(IDLE_MS)) && (this.#followers === 0 || this.#seekable)) return false;
    }
    return true;
  }

  #finish(): void {
    this.#ended = true;
    // Followers will need another fetch, so its memory must not go to new viewers meanwhile.
    if (this.#followers > 0 && this.#writer && this.#writer.received < (this.object?.head.length ?? 0))
      this.#releaseNextFetch = this.#store.slices.memory.reservations.take(RESERVED_BYTES.fetch);
    this.#listener.onEnd();
    this.progress.raise();
    this.#releaseIfDone();
  }

  #releaseIfDone(): void {
    if (!this.#ended || this.#followers > 0 || !this.object) return;
    this.#releaseNextFetch?.();
    this.#writer?.close();
    this.#store.unpin(this.object);
    this.object = undefined;
  }
}
