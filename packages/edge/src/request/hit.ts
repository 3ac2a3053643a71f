import type { Cache } from './cache.ts';
import type { RequestContext } from './context.ts';
import { deliverFound } from './deliver.ts';
import type { Lookup } from './look-up.ts';
import { revalidate } from './miss.ts';

/** Whether the answer can start from the store, with any later slices that it lacks fetched on the way. */
export function canBegin({ state, missing, slice, object }: Lookup): boolean {
  if (missing === undefined) return state !== 'stale';
  return state === 'fresh' && slice !== undefined && object.head.version !== undefined;
}

export function hit(cache: Cache, context: RequestContext, found: Lookup): Promise<void> | undefined {
  const area = (found.slice && cache.store.slices.touch(found.slice)) ?? 'recency';
  context.reply.cacheStatus =
    found.missing === undefined ? { result: 'hit', detail: area } : { result: 'partial' };
  if (found.state === 'usable') revalidate(cache, context, found);
  return deliverFound(cache, context, found);
}
