import type { Hash } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import type { Release } from '../concurrency/fair-pool.ts';
import type { CacheRequest } from '../http/cache-request.ts';
import { HttpError, isTrouble, OriginError } from '../http/errors.ts';
import type { Span } from '../http/ranges.ts';
import { namesVersion } from '../http/validators.ts';
import { isDerived } from '../store/head.ts';
import type { Loan } from '../store/memory.ts';
import { type OpenObject, SLICE_BYTES, type Slice, sliceIndexOf } from '../store/object.ts';
import { RESERVED_BYTES, type Reservations } from '../store/reservations.ts';
import type { Store } from '../store/store.ts';
import type { FileRange } from '../store/warm-files.ts';
import { isForWantOfRoom } from '../upstream/blame.ts';
import { OverShare } from '../upstream/fetch-pools.ts';
import { digestOfHeld } from './digest.ts';
import type { Fill } from './fill.ts';
import type { Fills } from './fills.ts';
import { Replay } from './replay.ts';
import { VersionChanged } from './resumable-body.ts';

const MAX_REFILLS_IN_A_ROW = 3;
/** A range of a body of unknown length waits this far and this long for its end. */
const LENGTH_WAIT_BYTES = 16 * SLICE_BYTES;
const LENGTH_WAIT_MS = 2000;
const PACE_CHECK_MS = 25;
/** For the memory or the place that a transfer's next fetch needs. */
const ROOM_WAIT_MS = 30_000;
const ROOM_CHECK_MS = 500;

/** Where a reader gets its bytes. */
export interface ByteSources {
  readonly store: Store;
  readonly fills: Fills;
}

/** One request's way through an object: from the store where it has the bytes, and from fills where not. */
export class ObjectReader {
  /** The id of the last other request whose fetch it has shared. */
  fetchId: string | undefined;
  readonly #store: Store;
  readonly #fills: Fills;
  readonly #request: CacheRequest;
  readonly #reservations: Reservations;
  readonly #release: Release;
  #object: OpenObject;
  #fill: Fill | undefined;
  #lastSlice: Slice | undefined;

  /** `counted` is a slice whose hit has been counted. */
  constructor(
    { store, fills }: ByteSources,
    request: CacheRequest,
    object: OpenObject,
    fill?: Fill,
    counted?: Slice,
  ) {
    this.#store = store;
    this.#fills = fills;
    this.#request = request;
    this.#object = object;
    this.#lastSlice = counted;
    store.pin(object);
    this.#reservations = store.slices.memory.reservations;
    this.#release = this.#reservations.take(RESERVED_BYTES.reader);
    this.#follow(fill);
  }

  async awaitLength(): Promise<void> {
    const deadline = performance.now() + LENGTH_WAIT_MS;
    this.#fill?.want(LENGTH_WAIT_BYTES);
    while (this.#fill && !this.#fill.hasEnded && !this.#fill.isStream) {
      if (!(await this.#fill.progress.next(Math.max(0, deadline - performance.now())))) return;
    }
  }

  /** A finished file that is sent in chunks shows its length in a moment. One that is being written is not waited for. */
  async awaitLengthWhileFast(): Promise<void> {
    const deadline = performance.now() + LENGTH_WAIT_MS;
    this.#fill?.want(LENGTH_WAIT_BYTES);
    while (this.#fill?.isFast && !this.#fill.hasEnded && performance.now() < deadline)
      await this.#fill.progress.next(PACE_CHECK_MS);
  }

  /** Resolves once the span's first byte is at hand, or the body has ended before it. Until then, a request can still be answered another way. */
  async awaitStart({ start, end }: Span): Promise<void> {
    const tries = { refills: 0 };
    while (!this.#object.slice(sliceIndexOf(start)) && !this.#fill?.has(start)) {
      if (start >= (this.#object.head.length ?? Infinity)) return;
      this.#fill?.want(start);
      await this.#awaitMore(start, end, tries);
    }
  }

  /** Every byte of the span, all of one version, or else it throws. A span may end at Infinity. */
  read(span: Span, isOnlySpan: boolean): AsyncGenerator<Loan>;
  read(span: Span, isOnlySpan: boolean, takesFiles: boolean): AsyncGenerator<Loan | FileRange>;
  async *read(
    { start, end }: Span,
    isOnlySpan: boolean,
    takesFiles = false,
  ): AsyncGenerator<Loan | FileRange> {
    const { head } = this.#object;
    const replay = isOnlySpan && !head.version && !isDerived(head) ? new Replay(start) : undefined;
    // A replay can only follow bytes that it has seen, which matters once a second slice may go missing.
    const asFiles = takesFiles && (!replay || end <= SLICE_BYTES);
    let position = start;
    while (position < Math.min(end, this.#object.head.length ?? Infinity)) {
      const part = await this.#next(position, end, asFiles).catch((error) => {
        if (!replay || this.#fill?.isStream) throw error;
        return 'lost' as const;
      });
      if (part === 'lost') return yield* this.#replay(replay as Replay, position, end);
      if (!part) return;
      if ('bytes' in part) replay?.noteSent(part.bytes);
      const lent = 'bytes' in part ? part.bytes.length : 0;
      yield part;
      position += 'bytes' in part ? lent : part.taken;
    }
  }

  /** Of bytes that have been read, if they are still at hand. */
  digestOf(span: Span): Promise<Hash | undefined> {
    return digestOfHeld(this.#store, this.#object, span, this.#fill);
  }

  close(): void {
    this.#follow(undefined);
    this.#store.unpin(this.#object);
    this.#release();
  }

  /** Nothing if the body turns out to end at `position`. */
  async #next(position: number, end: number, asFiles: boolean): Promise<Loan | FileRange | undefined> {
    let deadline: number | undefined;
    for (const tries = { refills: 0 }; position < (this.#object.head.length ?? Infinity); ) {
      this.#fill?.want(position);
      const slice = this.#object.slice(sliceIndexOf(position));
      const loan = slice
        ? await this.#readSlice(slice, position, end, asFiles)
        : this.#fill?.lend(position, end);
      if (loan) return loan;
      if (slice) continue;
      deadline ??= performance.now() + ROOM_WAIT_MS;
      try {
        await this.#awaitMore(position, end, tries);
      } catch (error) {
        // It is too late to refuse this viewer.
        if (!isForWantOfRoom(error) || performance.now() > deadline) throw error;
        this.#follow(undefined);
        tries.refills = 0;
        await sleep(ROOM_CHECK_MS, undefined, { ref: false });
      }
    }
    return undefined;
  }

  /** One step toward a byte that is not at hand. */
  async #awaitMore(position: number, end: number, tries: { refills: number }): Promise<void> {
    const fill = this.#fill;
    if (fill?.brings(position)) await fill.progress.next();
    else if (fill?.failure) throw fill.failure;
    else if (tries.refills++ < MAX_REFILLS_IN_A_ROW) await this.#refill(position, end);
    else throw new OriginError('origin-failed', 'a slice is gone as soon as it is fetched');
  }

  async #readSlice(slice: Slice, position: number, end: number, asFile: boolean) {
    const { slices } = this.#store;
    // What a fill has just brought for this request is no hit.
    if (slice !== this.#lastSlice && !this.#fill) slices.touch(slice);
    if (slice !== this.#lastSlice && !this.#fill?.brings(position + SLICE_BYTES))
      this.#readAhead(slice.index + 1, end);
    this.#lastSlice = slice;
    const start = slice.index * SLICE_BYTES;
    const [from, to] = [position - start, Math.min(end - start, slice.length)];
    const files = asFile ? slices.warmFiles : undefined;
    if (files && (await files.isWarm(slice))) return files.fileRange(slice, from, to);
    if (files) slices.noteStandIn(slice);
    return slices.read(slice, from, to);
  }

  async #refill(position: number, end: number): Promise<void> {
    const [fills, store] = [this.#fills, this.#store];
    const [index, object] = [sliceIndexOf(position), this.#object];
    if (this.#reservations.mustWait && !this.#findFill(position)) await this.#reservations.wait(ROOM_WAIT_MS);
    if (object.slice(index)) return;
    if (isDerived(object.head))
      throw new HttpError('slice-lost', 'a slice of an object that the edge made is gone');
    // To fetch a version that has been replaced would only replace the new one in turn.
    const listed = store.find(this.#request) ?? object;
    const isReplaced = listed.head.version !== object.head.version && listed.serial > object.serial;
    const shared = this.#findFill(position);
    if (isReplaced && shared?.object !== object) throw new VersionChanged();
    if (!shared && !object.head.version)
      throw new OriginError('origin-failed', 'a slice of an object without a validator is gone');
    const fill = shared ?? fills.start(this.#request, { slice: index, partial: object });
    this.#follow(fill);
    const outcome = await fill.outcome;
    if (outcome.kind === 'failed' && shared && outcome.error instanceof OverShare) return;
    if (outcome.kind === 'failed') throw outcome.error;
    if (outcome.kind === 'uncacheable' && !shared) outcome.response.close();
    if (isTrouble(outcome.response.status))
      throw new OriginError('origin-failed', `it answered ${outcome.response.status}`);
    const isSame = outcome.kind === 'object' && outcome.object.head.version === object.head.version;
    if (!isSame) {
      if (shared) return this.#follow(undefined);
      store.remove(object);
      throw new VersionChanged();
    }
    // After a purge, the same version comes back as another object.
    this.#object = outcome.object;
    store.pin(this.#object);
    store.unpin(object);
    if (!fill.brings(position + SLICE_BYTES)) this.#readAhead(index + 1, end);
  }

  /** Fetches the next slice while this one is sent, which hides the round trip. */
  #readAhead(index: number, end: number): void {
    const [fills, store] = [this.#fills, this.#store];
    const [object, position] = [this.#object, index * SLICE_BYTES];
    if (position >= Math.min(end, object.head.length ?? 0) || object.slice(index)) return;
    if (this.#reservations.areScarce) return;
    if (!object.head.version || store.slices.readaheadBytes === 0 || this.#findFill(position)) return;
    if (store.isListed(object) && !isDerived(object.head))
      fills.startAhead(this.#request, { slice: index, partial: object });
  }

  #findFill(position: number): Fill | undefined {
    const object = this.#object;
    const fits = (fill: Fill) => (fill.object ? fill.object === object : object.head.version !== undefined);
    return this.#fills.find(this.#request, position, fits);
  }

  async *#replay(replay: Replay, from: number, end: number): AsyncGenerator<Loan> {
    const { head } = this.#object;
    this.#follow(undefined);
    try {
      const response = await this.#fills.fetchAgain(this.#request);
      await replay.begin(response, head, from);
      if (namesVersion(this.#request.headers) && response.headers.etag !== head.headers.etag)
        throw new VersionChanged();
      for (let position = from; position < end; ) {
        const chunk = await replay.read();
        if (!chunk && end === Infinity) return;
        if (!chunk || position + chunk.length > (head.length ?? Infinity)) throw new VersionChanged();
        const bytes = chunk.subarray(0, Math.min(chunk.length, end - position));
        position += chunk.length;
        if (position === head.length) await replay.expectEnd();
        yield { bytes };
      }
    } finally {
      replay.close();
    }
  }

  #follow(fill: Fill | undefined): void {
    if (fill && fill.request.id !== this.#request.id) this.fetchId = fill.request.id;
    fill?.follow();
    this.#fill?.unfollow();
    this.#fill = fill;
  }
}
