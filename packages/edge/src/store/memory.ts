// Every slice-sized buffer of the edge comes from here: the memory tier, fills in progress, writes on their way
// to the disk, and bytes that a viewer has yet to take. Connections and fetches reserve theirs here too, and
// cached slices make way for them. So one budget bounds them all.
import { Clock } from './clock.ts';
import { discard } from './discard.ts';
import { SLICE_BYTES, type Slice } from './object.ts';
import { Reservations } from './reservations.ts';

const MIB = 2 ** 20;

/** What a viewer is given at a time when it can't be lent a whole block. */
export const SMALL_PIECE_BYTES = 32 * 1024;
/** Blocks get this much, whatever is reserved. */
export const LEAST_BUDGET_BYTES = 32 * MIB;
/** Reservations may pass the budget by this part of the 200 MiB that a process has on top of it. */
const SPARE_OVERHEAD_BYTES = 88 * MIB;
/** This much can be reserved, whatever else the process holds. */
const LEAST_RESERVABLE_BYTES = 56 * MIB;
/** Cached slices are all gone this far before reservations end, so that a swing in the garbage refuses no hit. */
const PAST_CEILING_BYTES = 16 * MIB;
/** At each measurement. The room that a collection makes will soon be garbage again, so it is given out slowly. */
const CEILING_RISE_BYTES = MIB / 2;
/** Blocks in use can't make way for new viewers, so past this size they get only a share of the budget. */
const MODEST_BYTES = 64 * MIB;
const SHARES = { busy: 2 / 3, lent: 1 / 4 };
const BLOCK_OVERHEAD_BYTES = 256;
/** Spare buffers past the least number must fit in the unused part of the budget. */
const SPARE_BUFFERS = { least: 8, most: 64 };

export class Block {
  readonly bytes: Buffer;
  /** The slice that it keeps in the memory tier. */
  slice: Slice | undefined = undefined;
  /** Fills and disk operations at work on it. */
  holds = 1;
  loans = 0;
  /** How often it was sent in place of a file that had gone cold. */
  standIns = 0;
  /** False once a socket may still be reading it without our knowledge. */
  reusable = true;

  constructor(bytes: Buffer) {
    this.bytes = bytes;
  }
}

/** Bytes for a viewer. With a `block`, they must go back through `giveBack`. After that they may read as empty. */
export interface Loan {
  readonly bytes: Buffer;
  readonly block?: Block;
  /** Nothing else uses the memory that `bytes` lie in. */
  readonly isOwn?: boolean;
}

export class Memory {
  usedBytes = 0;
  /** The part of the budget that stored objects' heads take. */
  setAsideBytes = 0;
  readonly reservations: Reservations = new Reservations(this);
  readonly #total: number;
  readonly #onEvict: (slice: Slice) => void;
  readonly #tier = new Clock<Block>();
  /** Reusing a buffer spares the page faults of a new one, and the wait for the old one's collection. */
  readonly #spares: Buffer[] = [];
  #lentBytes = 0;
  /** Of the blocks that are held or lent. */
  #busyBytes = 0;
  /** What blocks and reservations can come to before the process is too large, by the last measurement. */
  #measuredCeiling = Infinity;
  /** It follows the measured one down at once, and up slowly. */
  #ceiling = Infinity;
  /** Lower still after growth has been announced. That is only an estimate, so it refuses no viewer. */
  #blockCeiling = Infinity;

  constructor(budget: number, onEvict: (slice: Slice) => void) {
    this.#total = budget;
    this.#onEvict = onEvict;
  }

  get #budget(): number {
    const left = Math.min(this.#total - this.setAsideBytes, this.#blockCeiling) - this.reservations.bytes;
    return Math.max(Math.min(this.#total, LEAST_BUDGET_BYTES), left);
  }

  get reservableBytes(): number {
    return this.#reservableUnder(this.#ceiling + PAST_CEILING_BYTES);
  }

  /** Transfers that waited for the process to shrink could wait for good, since they are what fills it. */
  get reservableByTransfers(): number {
    return this.#reservableUnder(Infinity);
  }

  #reservableUnder(ceiling: number): number {
    const all = Math.min(this.#total + SPARE_OVERHEAD_BYTES, ceiling);
    return Math.max(LEAST_RESERVABLE_BYTES, all - Math.max(LEAST_BUDGET_BYTES, this.#busyBytes));
  }

  /** The process may grow by this many bytes, or has to shrink. */
  noteHeadroom(bytes: number): void {
    const held = this.usedBytes + this.#spares.length * SLICE_BYTES + this.reservations.bytes;
    this.#measuredCeiling = held + bytes;
    this.#ceiling = Math.max(0, Math.min(this.#measuredCeiling, this.#ceiling + CEILING_RISE_BYTES));
    this.#blockCeiling += CEILING_RISE_BYTES;
    this.expectGrowth(0);
    this.reservations.wake();
  }

  /** Makes room now, where the next measurement would come too late. */
  expectGrowth(bytes: number): void {
    this.#blockCeiling = Math.max(0, Math.min(this.#blockCeiling, this.#measuredCeiling - bytes));
    this.makeRoom(0);
  }

  /** A block that the caller holds until `release`, or nothing if all memory is busy. */
  allocate(size: number): Block | undefined {
    const mayBeBusy = Math.max(MODEST_BYTES, this.#budget * SHARES.busy);
    if (this.#busyBytes + size > mayBeBusy || !this.makeRoom(size)) return undefined;
    this.#busyBytes += size;
    this.usedBytes += size + BLOCK_OVERHEAD_BYTES;
    return new Block((size === SLICE_BYTES && this.#spares.pop()) || Buffer.allocUnsafeSlow(size));
  }

  /** Evicts until `size` more bytes fit the budget, and says whether they do. */
  makeRoom(size: number): boolean {
    this.#trimSpares();
    while (this.usedBytes + size > this.#budget) {
      const slice = this.#tier.victim(isBusy)?.slice;
      if (!slice) return false;
      this.forget(slice);
      this.#onEvict(slice);
    }
    return true;
  }

  hold(block: Block): void {
    this.#noteUse(block);
    block.holds++;
  }

  release(block: Block): void {
    block.holds--;
    this.#noteEndOfUse(block);
  }

  /** Puts a slice in the memory tier. */
  keep(slice: Slice, block: Block): void {
    slice.block = block;
    block.slice = slice;
    this.#tier.add(block);
  }

  forget(slice: Slice): void {
    const { block } = slice;
    if (!block) return;
    slice.block = undefined;
    block.slice = undefined;
    this.#tier.delete(block);
    this.#freeIfIdle(block);
  }

  canLend(size: number): boolean {
    const budget = this.#budget;
    return this.#lentBytes + size <= Math.max(Math.min(MODEST_BYTES, budget / 2), budget * SHARES.lent);
  }

  /** The bytes from `start`, up to `end` or fewer. */
  lend(block: Block, start: number, end: number): Loan {
    const { bytes } = block;
    this.#tier.use(block);
    if (bytes.length <= SMALL_PIECE_BYTES) return { bytes: bytes.subarray(start, end) };
    if (end - start <= SMALL_PIECE_BYTES || (block.loans === 0 && !this.canLend(bytes.length))) {
      const copy = Buffer.allocUnsafeSlow(Math.min(end, start + SMALL_PIECE_BYTES, bytes.length) - start);
      bytes.copy(copy, 0, start);
      return { bytes: copy, isOwn: true };
    }
    this.#noteUse(block);
    if (block.loans++ === 0) this.#lentBytes += bytes.length;
    return { bytes: bytes.subarray(start, end), block };
  }

  giveBack({ bytes, block, isOwn }: Loan, wasSent: boolean): void {
    if (isOwn && wasSent) discard(bytes);
    if (!block) return;
    block.reusable &&= wasSent;
    if (--block.loans === 0) this.#lentBytes -= block.bytes.length;
    this.#noteEndOfUse(block);
  }

  #noteUse(block: Block): void {
    if (!isBusy(block)) this.#busyBytes += block.bytes.length;
  }

  #noteEndOfUse(block: Block): void {
    if (isBusy(block)) return;
    this.#busyBytes -= block.bytes.length;
    this.#freeIfIdle(block);
    this.reservations.wake();
  }

  #freeIfIdle(block: Block): void {
    if (block.slice || isBusy(block)) return;
    const { bytes, reusable } = block;
    this.usedBytes -= bytes.length + BLOCK_OVERHEAD_BYTES;
    // Small blocks are lent without a record.
    if (!reusable || bytes.length <= SMALL_PIECE_BYTES) return;
    if (bytes.length === SLICE_BYTES) this.#spares.push(bytes);
    else discard(bytes);
    this.#trimSpares();
  }

  #trimSpares(): void {
    const { least, most } = SPARE_BUFFERS;
    const limit = Math.min(most, Math.max(least, (this.#budget - this.usedBytes) / SLICE_BYTES));
    while (this.#spares.length > limit) discard(this.#spares.pop() as Buffer);
  }
}

const isBusy = ({ holds, loans }: Block): boolean => holds + loans > 0;
