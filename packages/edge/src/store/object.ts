// The index: one of each of these per stored object and slice, so each field costs 8 MB per million.

import { type CacheItem, type FilePosition, pieceId, slicePosition } from '@colorcdn/core';
import type { Span } from '../http/ranges.ts';
import { isFragment, startOfFragment } from './fragments.ts';
import type { Head } from './head.ts';
import type { Block } from './memory.ts';

export const SLICE_BYTES = 2 ** 20;

export const sliceIndexOf = (position: number): number => Math.floor(position / SLICE_BYTES);

export function spanOfSlice(index: number, length = Infinity): Span {
  return { start: index * SLICE_BYTES, end: Math.min((index + 1) * SLICE_BYTES, length) };
}

export class Slice implements CacheItem {
  readonly object: StoredObject;
  readonly index: number;
  readonly length: number;
  /** What it counts toward the capacity. */
  readonly size: number;
  readonly throughput: number | undefined;
  /**
   * A `loose` slice is not part of the cache, and stays in memory only for its object's present readers. A
   * `waiting` one is in the admission window: in memory, and for anyone.
   */
  state: 'loose' | 'waiting' | 'unsaved' | 'saved' = 'loose';
  block: Block | undefined = undefined;
  /** The `stampOf` its file when that was known to be sound, or 0. */
  stamp = 0;

  constructor(object: StoredObject, index: number, length: number, size: number, throughput?: number) {
    this.object = object;
    this.index = index;
    this.length = length;
    this.size = size;
    this.throughput = throughput;
  }

  get content(): number {
    return this.object.content;
  }

  get piece(): number {
    return pieceId(this.object.hash, isFragment(this.index) ? 0 : this.index);
  }

  get position(): number | undefined {
    const index = isFragment(this.index) ? sliceIndexOf(startOfFragment(this.index)) : this.index;
    return slicePosition(this.object.position, index);
  }
}

/** One version of one variant of a URL. */
export class StoredObject {
  /** Of its service and target. Objects with the same hash form a list, newest first. */
  readonly hash: number;
  /** Tells it from every other object on the disk. */
  readonly serial: number;
  readonly content: number;
  /** File names don't hold it, so an object that was found on disk has none until it is asked for. */
  position: FilePosition;
  next: StoredObject | undefined = undefined;
  /** In memory only while the object is in use or was lately. */
  head: Head | undefined = undefined;
  /** The readers and fills at work on it. */
  pins = 0;
  /** Most objects have a single slice here, and a map would take as much as the rest of their index. */
  #slices: Slice | Map<number, Slice> | undefined = undefined;

  constructor(hash: number, serial: number, content: number, position?: FilePosition) {
    this.hash = hash;
    this.serial = serial;
    this.content = content;
    this.position = position;
  }

  get isEmpty(): boolean {
    return this.#slices === undefined;
  }

  slice(index: number): Slice | undefined {
    const slices = this.#slices;
    if (slices instanceof Map) return slices.get(index);
    return slices?.index === index ? slices : undefined;
  }

  slices(): Slice[] {
    const slices = this.#slices;
    if (slices instanceof Map) return [...slices.values()];
    return slices ? [slices] : [];
  }

  /** In the order of their bytes. */
  fragments(): Slice[] {
    return this.slices()
      .filter(({ index }) => isFragment(index))
      .sort((a, b) => a.index - b.index);
  }

  attach(slice: Slice): void {
    const known = this.#slices;
    if (known instanceof Map) known.set(slice.index, slice);
    else this.#slices = known ? new Map([known, slice].map((each) => [each.index, each])) : slice;
  }

  /** `slice` must be attached. */
  detach(slice: Slice): void {
    const slices = this.#slices;
    if (slices instanceof Map) {
      slices.delete(slice.index);
      if (slices.size === 1) [this.#slices] = slices.values();
    } else {
      this.#slices = undefined;
    }
  }

  /** The first of the spans' bytes that no slice holds. */
  firstMissing(spans: readonly Span[]): number | undefined {
    for (const { start, end } of spans) {
      for (let index = sliceIndexOf(start); index * SLICE_BYTES < end; index++) {
        if (!this.slice(index)) return Math.max(start, index * SLICE_BYTES);
      }
    }
    return undefined;
  }
}

/** An object whose head is in memory. It stays there while the object is pinned. */
export type OpenObject = StoredObject & { head: Head };

export const isOpen = (object: StoredObject): object is OpenObject => object.head !== undefined;
