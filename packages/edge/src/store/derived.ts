// Derived objects, which the edge makes from another, their source. To the disk, the capacity and a restart they are like any
// other. They have the source's hash, and so its worker, and they go when it is purged or invalidated.

import { type CacheRequest, contentOf } from '../http/cache-request.ts';
import { copyHead, DERIVED_MARK, type Head } from './head.ts';
import { type OpenObject, SLICE_BYTES, type StoredObject } from './object.ts';
import type { Store } from './store.ts';
import type { WholeBody } from './whole-body.ts';

/** For the store only: nothing upstream knows it. If `name` is a cache key, a purge of that takes the object too. */
export function derivedRequest(source: CacheRequest, name: string): CacheRequest {
  return { ...source, key: source.key + DERIVED_MARK + name };
}

/** The request that a derived one was made from. Any other is its own source. */
export function sourceOf(request: CacheRequest): CacheRequest {
  const mark = request.key.indexOf(DERIVED_MARK);
  return mark < 0 ? request : { ...request, key: request.key.slice(0, mark) };
}

/**
 * Stores a copy of `bytes` in place of what `request` had. `like` is the source's head, or one made from it: purges go by
 * its tags and `purgeSeq`. `ms` is what the bytes took to get. Returns nothing if there is no room.
 */
export function storeDerived(
  store: Store,
  request: CacheRequest,
  like: Head,
  bytes: Buffer,
  ms: number,
): OpenObject | undefined {
  const replaced = store.find(request);
  if (replaced) store.remove(replaced);
  const head = copyHead(like, { target: request.key, length: bytes.length });
  const object = store.adopt(request, head, contentOf(request), true);
  const { memory } = store.slices;
  const throughput = Math.round((1000 * bytes.length) / Math.max(1, ms));
  for (let start = 0; start < bytes.length && store.isListed(object); start += SLICE_BYTES) {
    const block = memory.allocate(Math.min(SLICE_BYTES, bytes.length - start));
    if (!block) break;
    bytes.copy(block.bytes, 0, start);
    store.slices.add(object, start / SLICE_BYTES, block, throughput, true);
    memory.release(block);
  }
  store.unpin(object);
  if (isWhole(object)) return object;
  store.remove(object);
  return undefined;
}

export function isWhole(object: OpenObject): boolean {
  return (
    !object.isEmpty && object.firstMissing([{ start: 0, end: object.head.length ?? Infinity }]) === undefined
  );
}

/** Copies any object's body to `into`, without a fetch and without counting a hit. False if a part is gone or damaged. */
export async function readWhole(store: Store, object: StoredObject, into: WholeBody): Promise<boolean> {
  const length = object.head?.length;
  if (length === undefined) return false;
  store.pin(object);
  try {
    await into.expect(length);
    while (into.length < length) {
      const slice = object.slice(Math.floor(into.length / SLICE_BYTES));
      const loan = slice && (await store.slices.read(slice, into.length % SLICE_BYTES, slice.length));
      if (!loan?.bytes.length) return false;
      into.append(loan.bytes);
      store.slices.memory.giveBack(loan, true);
    }
    return true;
  } finally {
    store.unpin(object);
  }
}
