// One cache with one of the edge's policies, and what its viewers see.
import { type CacheItem, type Coloring, HybridCache } from '@colorcdn/core';
import { ALL_RECENCY } from '../../schemes/stores.ts';
import type { PageRequest, Workload } from './workload.ts';

export type Policy = Pick<Coloring, 'eviction' | 'gtsfdWeights'>;

/** The rates are in percent. */
export interface Outcome {
  meanMs: number;
  hitRate: number;
  byteHitRate: number;
}

export const NO_LIMIT = Number.MAX_SAFE_INTEGER;

interface Page extends CacheItem {
  object: PageRequest['object'];
}

export function weighted(size: number, requests: number, slowness: number): Policy {
  return { eviction: 'gtsfd', gtsfdWeights: { size, requests, slowness } };
}

/** 1 ms and 1 Gbit/s. */
const hitMs = (size: number): number => 1 + size / 125_000;

export async function replay(workload: Workload, policy: Policy, capacity: number): Promise<Outcome> {
  const serve = createCache(policy, capacity);
  let warmup = workload.warmup;
  let [requests, bytes, hits, hitBytes, ms] = [0, 0, 0, 0, 0];
  for await (const batch of workload.batches()) {
    for (const request of batch) {
      const isHit = serve(request);
      if (warmup-- > 0) continue;
      requests++;
      bytes += request.size;
      hits += isHit ? 1 : 0;
      hitBytes += isHit ? request.size : 0;
      ms += isHit ? hitMs(request.size) : request.fetchMs;
    }
  }
  return { meanMs: ms / requests, hitRate: (100 * hits) / requests, byteHitRate: (100 * hitBytes) / bytes };
}

/** The function says whether a request is a hit. An object whose size has changed is a new version. */
function createCache(policy: Policy, capacity: number): (request: PageRequest) => boolean {
  const held = new Map<Page['object'], Page>();
  const onEvict = ({ object }: Page) => held.delete(object);
  const cache = new HybridCache<Page>({ ...policy, capacity, claims: ALL_RECENCY, onEvict });
  return ({ object, size, fetchMs }) => {
    const known = held.get(object);
    if (known?.size === size) return cache.touch(known) !== undefined;
    if (known) cache.remove(known);
    const page = { object, size, content: 0, piece: 0, throughput: (1000 * size) / fetchMs };
    if (cache.admit(page)) held.set(object, page);
    else held.delete(object);
    return false;
  };
}
