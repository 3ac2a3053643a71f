// What an edge keeps of some contents. A plan names contents only by id, so this is where their URLs come from.

import { inSteps } from '@colorcdn/runtime';
import { z } from 'zod';
import type { Workers } from '../../request/node.ts';
import { isFragment, startOfFragment } from '../../store/fragments.ts';
import { type Head, isDerived, staleness } from '../../store/head.ts';
import { type StoredObject, sliceIndexOf } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';

export const MAX_CONTENTS = 256;
/** An answer ends after the content with which it passes the first of these, and within one at the second. */
const USUAL = { bytes: 256 * 1024, ms: 2000 };
export const MOST = { bytes: 4 * 2 ** 20, ms: 20_000 };
/** What expires sooner is not worth a fetch that nobody has asked for. */
const LEAST_FRESH_MS = 60_000;

const storedSlicesSchema = z.object({
  service: z.string(),
  target: z.string().startsWith('/'),
  /** Their indexes, rising. */
  slices: z.array(z.int().nonnegative()),
});

/** The objects of each of the first contents that were asked for: of at least one, and the rest take another question. */
export const inventorySchema = z.array(z.array(storedSlicesSchema)).min(1);

export type StoredSlices = z.output<typeof storedSlicesSchema>;
export type Inventory = z.output<typeof inventorySchema>;

export type TakeInventory = (contents: number[]) => Promise<Inventory>;

/** Joins what each worker keeps. */
export function inventoryOfNode(store: Store, workers: Workers): TakeInventory {
  const { count } = workers.slot;
  const inventoryAt = workers.share('preload.inventory', (contents: number[]) =>
    inventoryHere(store, count, contents),
  );
  return async (contents) => {
    const shares = await Promise.all(
      Array.from({ length: count }, (_, worker) => inventoryAt(worker, contents)),
    );
    const length = Math.min(...shares.map((share) => share.length));
    return Array.from({ length }, (_, at) => shares.flatMap((share) => share[at] ?? []));
  };
}

/** Of this worker's objects. It takes a pass over the index and a read of each head, and counts no hit. */
async function inventoryHere(store: Store, workerCount: number, contents: number[]): Promise<Inventory> {
  const found = await inSteps(objectsOf(store, contents));
  const [inventory, startedAt]: [Inventory, number] = [[], performance.now()];
  let bytes = 0;
  const isPast = (limit: typeof MOST) =>
    bytes * workerCount > limit.bytes || performance.now() - startedAt > limit.ms;
  for (const objects of found.values()) {
    const list: StoredSlices[] = [];
    for (const object of objects) {
      const kept = isPast(MOST) ? undefined : await describe(store, object);
      if (!kept) continue;
      list.push(kept);
      bytes += Buffer.byteLength(JSON.stringify(kept));
    }
    inventory.push(list);
    if (isPast(USUAL)) break;
  }
  return inventory;
}

function* objectsOf(store: Store, contents: number[]) {
  const found = new Map(contents.map((content) => [content, [] as StoredObject[]]));
  let seen = 0;
  for (const object of store.objects()) {
    if (store.disk.owns(object.hash)) found.get(object.content)?.push(object);
    if (++seen % 256 === 0) yield;
  }
  return found;
}

async function describe(store: Store, object: StoredObject): Promise<StoredSlices | undefined> {
  const head = await store.peekHead(object);
  if (!head || object.isEmpty || !isWorthFetching(head) || store.purges.covers(head)) return undefined;
  const slices = object
    .slices()
    .map(({ index }) => (isFragment(index) ? sliceIndexOf(startOfFragment(index)) : index));
  return { service: head.service, target: head.target, slices: [...new Set(slices)].sort((a, b) => a - b) };
}

/** A preload has no viewer's header fields to choose a variant by. */
function isWorthFetching(head: Head): boolean {
  const lasts = head.kind !== 'live' && staleness(head, Date.now()) < -LEAST_FRESH_MS;
  return head.status === 200 && lasts && head.variant === '' && !isDerived(head);
}
