import {
  type CacheItem,
  contentId,
  contentName,
  type FilePosition,
  filePosition,
  hash32,
  InputError,
  pieceId,
  slicePosition,
} from '@colorcdn/core';
import { SERVICE } from './deployment.ts';

/** As at the edge. */
const SLICE_BYTES = 2 ** 20;
/** Slices grow so that neither an object nor the smallest cache is more than this many, which bounds the work. */
const MAX_SLICES = 4096;
const MAX_OBJECTS = 8_000_000;

export interface CatalogObject {
  /** Its content's name. */
  readonly content: string;
  readonly position: FilePosition;
  /** The most that one request has fetched of it. */
  readonly size: number;
  readonly slices: readonly CacheItem[];
}

/** The objects that a trace has asked for so far. Caches tell slices apart by identity, so each is made once. */
export class Catalog {
  readonly #objects = new Map<string, CatalogObject>();
  readonly #sliceBytes: number;

  constructor(capacities: readonly number[]) {
    const smallest = Math.min(...capacities.filter((capacity) => capacity > 0));
    this.#sliceBytes = Math.max(SLICE_BYTES, Math.ceil(smallest / MAX_SLICES));
  }

  /** A request for more of an object than any before it makes its last slice anew, so that no cache has it. */
  find(name: string, size: number): CatalogObject {
    const known = this.#objects.get(name);
    if (known && known.size >= size) return known;
    if (!known && this.#objects.size >= MAX_OBJECTS) {
      throw new InputError(`the trace has more than ${MAX_OBJECTS} distinct objects; try a part of it`);
    }
    const path = name.replace(/\?.*/s, '').replace(/^\/?/, '/');
    const [content, file] = [contentName(SERVICE, path), filePosition(SERVICE, path)];
    const sliceBytes = Math.max(this.#sliceBytes, Math.ceil(size / MAX_SLICES));
    const slices: CacheItem[] = [];
    for (let start = 0; start < size; start += sliceBytes) {
      const bytes = Math.min(sliceBytes, size - start);
      const old = known?.slices[slices.length];
      const piece = pieceId(hash32(name), slices.length);
      const position = slicePosition(file, slices.length);
      slices.push(old?.size === bytes ? old : { content: contentId(content), piece, position, size: bytes });
    }
    const object = { content, position: file, size, slices };
    this.#objects.set(name, object);
    return object;
  }
}
