import {
  type CacheItem,
  contentId,
  contentName,
  type FilePosition,
  filePosition,
  hash32,
  InputError,
  pathOf,
  pieceId,
  slicePosition,
} from '@colorcdn/core';
import { SLICE_BYTES, type TraceRequest } from '../inputs.ts';
import { SERVICE } from './deployment.ts';

/** Slices grow so that neither an object nor the smallest cache is more than this many, which bounds the work. */
const MAX_SLICES = 4096;
const MAX_OBJECTS = 8_000_000;
/** Some logs count a response's header, whose length varies. So small a difference is no more of the object. */
const HEADER_SLACK = { bytes: 1024, share: 0.05 };

export interface CatalogObject {
  /** Its content's name. */
  readonly content: string;
  readonly position: FilePosition;
  /** As far as the trace has shown. */
  readonly size: number;
  /** All but the last are of one size. */
  readonly slices: readonly CacheItem[];
}

/** The bytes of a request that lie in one of its object's slices. */
export interface SliceRead {
  readonly index: number;
  readonly slice: CacheItem;
  readonly bytes: number;
}

/** The slices that hold an object's bytes from `start` up to, but without, `end`. */
export function readsOf({ slices }: CatalogObject, start: number, end: number): SliceRead[] {
  const sliceBytes = (slices[0] as CacheItem).size;
  const reads: SliceRead[] = [];
  for (let index = Math.floor(start / sliceBytes); index * sliceBytes < end; index++) {
    const bytes = Math.min(end, (index + 1) * sliceBytes) - Math.max(start, index * sliceBytes);
    reads.push({ index, slice: slices[index] as CacheItem, bytes });
  }
  return reads;
}

/** The objects that a trace has asked for so far. Caches tell slices apart by identity, so each is made once. */
export class Catalog {
  /** By a 52-bit hash of their names, which would take as much memory as all the rest. */
  readonly #objects = new Map<number, CatalogObject>();
  /** Each content's name once, for all of its objects to share. */
  readonly #contents = new Map<string, string>();
  readonly #sliceBytes: number;

  constructor(capacities: readonly number[]) {
    const smallest = Math.min(...capacities.filter((capacity) => capacity > 0), Number.MAX_SAFE_INTEGER);
    this.#sliceBytes = Math.max(SLICE_BYTES, Math.ceil(smallest / MAX_SLICES));
  }

  /** A request for more of an object than any before it makes its last slice anew, so that no cache has it. */
  find(
    request: Pick<TraceRequest, 'object' | 'service'>,
    size: number,
    sliceBytes = Math.max(this.#sliceBytes, Math.ceil(size / MAX_SLICES)),
  ): CatalogObject {
    const id = contentId(request.object);
    const known = this.#objects.get(id);
    if (known && size - known.size <= Math.min(HEADER_SLACK.bytes, HEADER_SLACK.share * known.size))
      return known;
    if (!known && this.#objects.size >= MAX_OBJECTS) {
      throw new InputError(`the trace has more than ${MAX_OBJECTS} distinct objects; try a part of it`);
    }
    const { object: name, service = SERVICE } = request;
    const path = pathOf(request.service ? name.slice(service.id.length + 1) : name).replace(/^\/?/, '/');
    const [content, file] = [this.#shared(contentName(service, path)), filePosition(service, path)];
    const [ofContent, ofObject] = [contentId(content), hash32(name)];
    const slices = Array.from({ length: Math.ceil(size / sliceBytes) }, (_, at): CacheItem => {
      const bytes = Math.min(sliceBytes, size - at * sliceBytes);
      const old = known?.slices[at];
      if (old?.size === bytes) return old;
      return {
        content: ofContent,
        piece: pieceId(ofObject, at),
        position: slicePosition(file, at),
        size: bytes,
      };
    });
    const object = { content, position: file, size, slices };
    this.#objects.set(id, object);
    return object;
  }

  #shared(content: string): string {
    const known = this.#contents.get(content);
    if (known === undefined) this.#contents.set(content, content);
    return known ?? content;
  }
}
