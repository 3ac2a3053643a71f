// Where slices are: the hybrid cache decides which to keep, the disk keeps them, and memory holds the busy ones.

import { Admission, type Area, type Claims, type Coloring, HybridCache } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import type { Disk } from './disk.ts';
import { Evictions } from './evictions.ts';
import type { Kernel } from './kernel.ts';
import { withoutRules } from './lifetime-rules.ts';
import { type Block, type Loan, Memory, SMALL_PIECE_BYTES } from './memory.ts';
import { type OpenObject, SLICE_BYTES, Slice, type StoredObject } from './object.ts';
import { readPart, readSlice } from './slice-file.ts';
import { WarmFiles } from './warm-files.ts';

const FILE_BLOCK_BYTES = 4096;
const MAX_SLICES = 16_000_000;
const MAX_READAHEAD_SLICES = 4;
/** While this many slices are being read, no cold file is warmed. */
const MAX_READS_TO_WARM = 8;
/** Of the stored bytes, dropped each time that the disk turns out to be full. */
const SHED_SHARE = 0.02;
/** Slices that a full disk doesn't take may wait in this part of the memory. */
const WINDOW_SHARE_OF_MEMORY = 0.25;
/** These say nothing about the file. */
const SHORTAGES = new Set(['EMFILE', 'ENFILE', 'ENOMEM']);

/** Until there is a plan, the whole capacity is the recency area. */
export const NO_CLAIMS: Claims = { lruShare: 1, lendsSpace: true, claimOn: () => ({ kind: 'none' }) };

/** A feature's say in eviction. The cache still decides when a slice's turn has come. */
export interface EvictionHooks {
  /** What goes in place of `victim`, which may be itself. `spared` says that the feature has made the room another way. */
  standInFor(victim: Slice): Slice | 'spared';
  /** The slice was found on the disk at start-up. */
  onRestore?(slice: Slice): void;
  onRemove?(slice: Slice): void;
}

export interface SlicesOptions {
  disk: Disk;
  capacity: number;
  memory: number;
  kernel: Kernel | undefined;
  maxWarmFiles?: number;
}

export class Slices {
  readonly memory: Memory;
  readonly evictions = new Evictions();
  readonly warmFiles: WarmFiles | undefined;
  /** How far a fill may run ahead of its readers without evicting what they have yet to read. */
  readonly readaheadBytes: number;
  readonly capacity: number;
  readonly evictionHooks: EvictionHooks[] = [];
  readonly #cache: HybridCache<Slice>;
  readonly #admission: Admission<Slice>;
  readonly #disk: Disk;
  readonly #leastSize: number;
  readonly #onEmptied: (object: StoredObject) => void;
  readonly #loading = new Map<Slice, Promise<void>>();
  #claims = NO_CLAIMS;

  constructor(options: SlicesOptions, onEmptied: (object: StoredObject) => void) {
    const { disk, capacity, memory, kernel, maxWarmFiles } = options;
    this.capacity = capacity;
    this.#disk = disk;
    this.#onEmptied = onEmptied;
    this.warmFiles = kernel && new WarmFiles(kernel, (slice) => disk.pathOf(slice), maxWarmFiles);
    this.#leastSize = Math.ceil(Math.max(Math.min(FILE_BLOCK_BYTES, capacity / 1024), capacity / MAX_SLICES));
    this.readaheadBytes =
      SLICE_BYTES * Math.min(MAX_READAHEAD_SLICES, Math.floor(capacity / 32 / SLICE_BYTES));
    this.memory = new Memory(memory, (slice) => slice.state === 'saved' || this.drop(slice));
    this.#cache = new HybridCache({
      capacity,
      eviction: this.evictions.policy,
      claims: NO_CLAIMS,
      onEvict: (slice, from) => this.#evict(slice, from),
      standInFor: (victim) => this.#standInFor(victim),
    });
    this.#admission = new Admission(this.#cache, {
      capacity,
      maxWindowBytes: memory * WINDOW_SHARE_OF_MEMORY,
      onPromote: (slice) => this.#startSaving(slice),
      onDrop: (slice) => this.#turnOut(slice),
    });
  }

  get count(): number {
    return this.#cache.count;
  }

  /** What a slice of this length counts toward the capacity. A tiny one still takes a file and an index entry. */
  sizeOf(length: number): number {
    return Math.max(length, this.#leastSize);
  }

  usedBytes(area: Area): number {
    return this.#cache.usedBytes(area);
  }

  replan(claims: Claims, coloring: Coloring | undefined): void {
    this.#claims = claims;
    if (coloring) this.evictions.policy = coloring.eviction;
    this.#admission.replan(claims, this.evictions.policy, coloring?.gtsfdWeights);
  }

  /** Takes a slice found at start-up back, into the area that the saved plan gives it. */
  restore(slice: Slice): void {
    slice.state = 'saved';
    const area = this.#claims.claimOn(slice).kind === 'none' ? 'recency' : 'colored';
    if (!this.#cache.restore(slice, area)) this.drop(slice);
    else for (const hooks of this.evictionHooks) hooks.onRestore?.(slice);
  }

  /** Takes a complete slice from a fill. Unless `cacheable`, it is only for the object's present readers. */
  add(
    object: OpenObject,
    index: number,
    block: Block,
    throughput: number | undefined,
    cacheable: boolean,
  ): void {
    if (object.slice(index)) return;
    const { length } = block.bytes;
    const slice = new Slice(object, index, length, this.sizeOf(length), throughput);
    object.attach(slice);
    this.memory.keep(slice, block);
    if (!cacheable || !this.#maySave(slice)) return;
    const place = this.#admission.offer(slice);
    if (place === 'window') slice.state = 'waiting';
    else if (place) this.#startSaving(slice);
  }

  /** Adds a loose slice, unless the object has it or memory is busy. */
  addCopy(object: OpenObject, index: number, bytes: Buffer, throughput?: number): Slice | undefined {
    const block = object.slice(index) ? undefined : this.memory.allocate(bytes.length);
    if (!block) return undefined;
    bytes.copy(block.bytes);
    this.add(object, index, block, throughput, false);
    this.memory.release(block);
    return object.slice(index);
  }

  /** Takes a loose slice into the cache and onto the disk, if `admit` finds it a place. Says whether that worked. */
  keep(slice: Slice, admit: (cache: HybridCache<Slice>) => boolean): boolean {
    const isAdmitted = this.#maySave(slice) && admit(this.#cache);
    if (isAdmitted) this.#startSaving(slice);
    return isAdmitted;
  }

  /** Stores a slice that is only waiting in memory, however seldom it has been asked for. */
  insist(slice: Slice): void {
    this.#admission.promote(slice);
  }

  /** Counts a hit, and returns where it was. */
  touch(slice: Slice): Area | undefined {
    return this.#admission.touch(slice);
  }

  /** Brings a slice into memory, if `wanted` of its bytes make that worthwhile and there is room. */
  load(slice: Slice, wanted: number): Promise<void> | undefined {
    return slice.block || wanted < slice.length / 16 ? undefined : this.#readWhole(slice);
  }

  /** Like `load`, but a slice that stays on the disk has the first of the wanted bytes checked there. */
  async check(slice: Slice, start: number, end: number): Promise<void> {
    await this.load(slice, end - start);
    if (!slice.block && start < end) await this.#readPiece(slice, start, end);
  }

  /**
   * To be called when memory serves a viewer who takes files. A cold file is warmed in the background at the 4th,
   * 16th, 64th... such time: a read costs about four copies, and a short page cache may soon lose the file again.
   */
  noteStandIn(slice: Slice): void {
    if (!slice.block || !this.warmFiles?.hasGoneCold(slice) || this.#loading.size >= MAX_READS_TO_WARM)
      return;
    const times = ++slice.block.standIns;
    if (times > 1 && Math.log2(times) % 2 === 0) this.#readWhole(slice)?.catch(() => {});
  }

  /** Some of a slice's bytes from `start` on. Nothing if the slice turns out to be gone or damaged. */
  async read(slice: Slice, start: number, end: number): Promise<Loan | undefined> {
    await this.load(slice, end - start);
    return slice.block ? this.memory.lend(slice.block, start, end) : this.#readPiece(slice, start, end);
  }

  /** Throws the error on if the file is not to blame. */
  dropUnreadable(slice: Slice, error: unknown): void {
    if (SHORTAGES.has(errorCode(error) ?? '')) throw error;
    if (slice.state === 'saved') this.#disk.noteUnreadable(slice, error);
    this.drop(slice);
  }

  drop(slice: Slice): void {
    const { object } = slice;
    if (object.slice(slice.index) !== slice) return;
    this.loosen(slice);
    this.memory.forget(slice);
    object.detach(slice);
    if (object.isEmpty) this.#onEmptied(object);
  }

  /** Takes a slice out of the cache. While it is in memory, its object's present readers still have it. */
  loosen(slice: Slice): void {
    if (slice.state === 'loose') return;
    const wasWaiting = slice.state === 'waiting';
    slice.state = 'loose';
    if (wasWaiting) {
      this.#admission.remove(slice);
      return;
    }
    this.#cache.remove(slice);
    for (const hooks of this.evictionHooks) hooks.onRemove?.(slice);
    this.warmFiles?.forget(slice);
    this.#disk.remove(slice);
  }

  #standInFor(victim: Slice): Slice | 'spared' {
    for (const hooks of this.evictionHooks) {
      const standIn = hooks.standInFor(victim);
      if (standIn !== victim) return standIn;
    }
    return victim;
  }

  #evict(slice: Slice, from: Area): void {
    this.evictions.count(from, slice.size);
    this.#turnOut(slice);
  }

  #turnOut(slice: Slice): void {
    if (slice.block && slice.object.pins > 0) this.loosen(slice);
    else this.drop(slice);
  }

  #maySave({ block, object }: Slice): boolean {
    return block !== undefined && this.#disk.owns(object.hash) && this.#disk.takesWrites;
  }

  /** A slice that is not on the disk keeps its block, and its object's head, in memory. */
  #startSaving(slice: Slice): void {
    slice.state = 'unsaved';
    void this.#save(slice, slice.block as Block, slice.object as OpenObject);
  }

  async #save(slice: Slice, block: Block, { head }: OpenObject): Promise<void> {
    this.memory.hold(block);
    const result = await this.#disk.write(slice, block.bytes, withoutRules(head));
    if (slice.state === 'unsaved') {
      if (typeof result === 'object') [slice.state, slice.stamp] = ['saved', result.stamp];
      else if (slice.object.pins > 0) this.loosen(slice);
      else this.drop(slice);
    }
    this.memory.release(block);
    // Otherwise a disk that is smaller than the capacity would keep its first slices for good.
    if (result === 'full') this.#cache.shed(SHED_SHARE);
  }

  async #readPiece(slice: Slice, start: number, end: number): Promise<Loan | undefined> {
    if (slice.state !== 'saved') return undefined;
    // The kernel may read on from here, and nothing would check those pages.
    this.warmFiles?.forget(slice);
    try {
      const bytes = await readPart(this.#disk.pathOf(slice), slice.length, start, end, SMALL_PIECE_BYTES);
      return { bytes, isOwn: true };
    } catch (error) {
      this.dropUnreadable(slice, error);
      return undefined;
    }
  }

  #readWhole(slice: Slice): Promise<void> | undefined {
    if (!this.memory.canLend(slice.length)) return undefined;
    const underway = this.#loading.get(slice);
    if (underway) return underway;
    const block = this.memory.allocate(slice.length);
    const loading = block && this.#readInto(block, slice);
    if (loading) this.#loading.set(slice, loading);
    return loading;
  }

  async #readInto(block: Block, slice: Slice): Promise<void> {
    try {
      const stamp = await readSlice(this.#disk.pathOf(slice), block.bytes);
      if (slice.state !== 'saved') return;
      slice.stamp = stamp;
      if (!slice.block) this.memory.keep(slice, block);
    } catch (error) {
      this.dropUnreadable(slice, error);
    } finally {
      this.#loading.delete(slice);
      this.memory.release(block);
    }
  }
}
