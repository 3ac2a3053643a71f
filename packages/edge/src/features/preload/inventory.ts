// What an edge keeps of some contents. A plan names contents only by id, so this is where their URLs come from.

import { cacheKeyOf, targetOfKey } from '@colorcdn/core';
import { inSteps } from '@colorcdn/runtime';
import { z } from 'zod';
import type { ClusterState, Workers } from '../../request/node.ts';
import { isFragment, startOfFragment } from '../../store/fragments.ts';
import { type Head, isDerived, staleness } from '../../store/head.ts';
import { withRules } from '../../store/lifetime-rules.ts';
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
  host: z.string().optional(),
  partition: z.string().optional(),
  /** Their indexes, rising. */
  slices: z.array(z.int().nonnegative()),
});

/** The objects of each of the first contents that were asked for: of at least one, and the rest take another question. */
export const inventorySchema = z.array(z.array(storedSlicesSchema)).min(1);

export type StoredSlices = z.output<typeof storedSlicesSchema>;
export type Inventory = z.output<typeof inventorySchema>;

export type TakeInventory = (contents: number[]) => Promise<Inventory>;

interface Holdings {
  store: Store;
  cluster: Pick<ClusterState, 'services'>;
}

/** Joins what each worker keeps. */
export function inventoryOfNode(holdings: Holdings, workers: Workers): TakeInventory {
  const { count } = workers.slot;
  const inventoryAt = workers.share('preload.inventory', (contents: number[]) =>
    inventoryHere(holdings, count, contents),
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
async function inventoryHere(
  holdings: Holdings,
  workerCount: number,
  contents: number[],
): Promise<Inventory> {
  const found = await inSteps(objectsOf(holdings.store, contents));
  const [inventory, startedAt]: [Inventory, number] = [[], performance.now()];
  let bytes = 0;
  const isPast = (limit: typeof MOST) =>
    bytes * workerCount > limit.bytes || performance.now() - startedAt > limit.ms;
  for (const objects of found.values()) {
    const list: StoredSlices[] = [];
    for (const object of objects) {
      const kept = isPast(MOST) ? undefined : await describe(holdings, object);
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

async function describe(
  { store, cluster }: Holdings,
  object: StoredObject,
): Promise<StoredSlices | undefined> {
  const head = await store.peekHead(object);
  const service = head && cluster.services?.byId.get(head.service);
  if (!head || !service || object.isEmpty || store.purges.covers(head)) return undefined;
  const [target, host] = [targetOfKey(head.target), head.host];
  const { key, partition, settings } = cacheKeyOf(service, target, host);
  // Another key means that the rules have changed since it was stored.
  if (key !== head.target || !isWorthFetching(withRules(head, settings))) return undefined;
  const slices = object
    .slices()
    .map(({ index }) => (isFragment(index) ? sliceIndexOf(startOfFragment(index)) : index));
  return {
    service: head.service,
    target,
    host,
    partition,
    slices: [...new Set(slices)].sort((a, b) => a - b),
  };
}

/** A preload has no viewer's header fields to choose a variant by. */
function isWorthFetching(head: Head): boolean {
  const lasts = head.kind !== 'live' && staleness(head, Date.now()) < -LEAST_FRESH_MS;
  return head.status === 200 && lasts && head.variant === '' && !isDerived(head);
}
