import type { Span } from '../http/ranges.ts';
import type { Block, Loan } from '../store/memory.ts';
import { type OpenObject, SLICE_BYTES, sliceIndexOf } from '../store/object.ts';
import { SCARCE_READ_BYTES } from '../store/reservations.ts';
import type { Store } from '../store/store.ts';
import { ThroughputMeter } from './throughput-meter.ts';

/** Cuts a fill's bytes into slices for the store, and lends out the slice in the making. */
export class SliceWriter {
  /** The position of the next byte. */
  received: number;
  readonly meter: ThroughputMeter;
  readonly #store: Store;
  readonly #object: OpenObject;
  readonly #first: number;
  readonly #end: number;
  /** The bytes from `#start` on are in the draft. When memory has no room for one, only the last chunk is kept. */
  #start: number;
  #draft: Block | undefined;
  #chunk: Buffer | undefined;
  /** Without a draft, two buffers take turns until one is lent. Otherwise a seek would leave a slice of garbage. */
  #nextRoom: Buffer | undefined;
  #unlentRoom: Buffer | undefined;

  constructor(store: Store, object: OpenObject, { start, end }: Span, sentAt: number) {
    this.#store = store;
    this.#object = object;
    this.#first = start;
    this.#end = end;
    this.received = start;
    this.#start = start;
    this.meter = new ThroughputMeter(sentAt);
  }

  /** The first byte that is at hand, or still to come. */
  get start(): number {
    return this.#start;
  }

  /** Whether the next bytes would take the place of those at hand. */
  get isAtTurn(): boolean {
    return !this.#draft || this.received % SLICE_BYTES === 0;
  }

  /** Whether the bytes at hand will be in the store afterward. */
  get isKeeping(): boolean {
    return this.#chunk === undefined;
  }

  /** Where the next bytes belong, if their slice has been begun. Bytes that are read to there need no copy. */
  get room(): Buffer | undefined {
    if (!this.isKeeping) {
      this.#nextRoom ??= Buffer.allocUnsafeSlow(SCARCE_READ_BYTES);
      return this.#nextRoom;
    }
    return this.isAtTurn ? undefined : this.#draft?.bytes.subarray(this.received % SLICE_BYTES);
  }

  /** Takes what fits in the present slice, and returns the rest. */
  take(chunk: Buffer): Buffer {
    const offset = this.received % SLICE_BYTES;
    if (offset === 0) this.#beginSlice();
    const part = chunk.subarray(0, SLICE_BYTES - offset);
    const draft = this.#draft?.bytes;
    if (!draft) this.#keepOnly(part);
    else if (part.buffer !== draft.buffer) part.copy(draft, offset);
    this.received += part.length;
    // The last slice must carry the length, so of a body of unknown length a full one waits for what follows.
    if (this.received === this.#end || (this.#end < Infinity && this.received % SLICE_BYTES === 0))
      this.#commit();
    return chunk.subarray(part.length);
  }

  finish(): void {
    this.#object.head.length ??= this.received;
    if (this.received === 0) this.#beginSlice();
    this.#commit();
  }

  lend(position: number, end: number): Loan | undefined {
    if (position < this.#start || position >= this.received) return undefined;
    const [from, to] = [position - this.#start, Math.min(end, this.received) - this.#start];
    if (this.#draft) return this.#store.slices.memory.lend(this.#draft, from, to);
    this.#unlentRoom = undefined;
    return this.#chunk && { bytes: this.#chunk.subarray(from, to) };
  }

  close(): void {
    if (this.#draft) this.#store.slices.memory.release(this.#draft);
    this.#draft = undefined;
  }

  #keepOnly(chunk: Buffer): void {
    [this.#start, this.#chunk] = [this.received, chunk];
    if (chunk.buffer === this.#nextRoom?.buffer)
      [this.#nextRoom, this.#unlentRoom] = [this.#unlentRoom, this.#nextRoom];
  }

  #beginSlice(): void {
    this.#commit();
    this.#start = this.received;
    this.#chunk = undefined;
    this.#draft = this.#store.slices.memory.allocate(Math.min(SLICE_BYTES, this.#end - this.received));
  }

  #commit(): void {
    const [draft, { slices }] = [this.#draft, this.#store];
    if (!draft) return;
    const length = this.received - this.#start;
    const block = length === draft.bytes.length ? draft : slices.memory.allocate(length);
    if (!block) return;
    if (block !== draft) {
      draft.bytes.copy(block.bytes, 0, 0, length);
      slices.memory.release(draft);
    }
    this.meter.note(this.received - this.#first);
    slices.add(
      this.#object,
      sliceIndexOf(this.#start),
      block,
      this.meter.throughput,
      this.#store.isListed(this.#object),
    );
    slices.memory.release(block);
    this.#draft = undefined;
    this.#start = this.received;
  }
}
