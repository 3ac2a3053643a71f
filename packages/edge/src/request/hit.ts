import type { Parts } from '../parts.ts';
import { deliverFound } from './deliver.ts';
import type { Found } from './look-up.ts';
import { revalidate } from './miss.ts';
import type { Visit } from './visit.ts';

/** Whether the answer can start from the store, with any later slices that it lacks fetched on the way. */
export function canBegin({ state, missing, slice, object }: Found): boolean {
  if (missing === undefined) return state !== 'stale';
  return state === 'fresh' && slice !== undefined && object.head.version !== undefined;
}

export function hit(parts: Parts, visit: Visit, found: Found): Promise<void> | undefined {
  const area = (found.slice && parts.store.slices.touch(found.slice)) ?? 'recency';
  visit.reply.handling =
    found.missing === undefined ? { result: 'hit', detail: area } : { result: 'partial' };
  if (found.state === 'usable') revalidate(parts, visit, found);
  return deliverFound(parts, visit, found);
}
