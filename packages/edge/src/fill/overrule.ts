// Where a service's rules decide otherwise than the origin on whether a response is shared at all.
import { isForced, targetOfKey } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import { type Fields, namesIn } from '../http/fields.ts';
import { type CachePolicy, isBroadcast, type UncacheableReason } from '../http/freshness.ts';
import type { MediaInfo } from '../http/object-kind.ts';

const FORCEABLE = new Set<UncacheableReason>(['private', 'no-store', 'set-cookie']);

/** For what only a rule's lifetime lets the edge keep. Without that rule it is stale, and no fallback either. */
export const ONLY_BY_RULE: CachePolicy = {
  freshness: { lifetime: 0, whileRevalidating: 0, ifError: 0, ifUnreachable: 0, basis: 'assumed' },
  age: 0,
  capped: false,
};

/** Whether a rule's lifetime may share a response in spite of `reason`. */
export function mayOverrule(
  { settings }: CacheRequest,
  reason: UncacheableReason,
  headers: Fields,
  { kind }: MediaInfo,
): boolean {
  if (namesIn(headers.vary).includes('*') || isBroadcast(headers)) return false;
  if (reason === 'no-freshness' || (reason === 'set-cookie' && kind !== 'other')) return true;
  return isForced(settings) && FORCEABLE.has(reason);
}

/** A redirect may repeat a parameter that the key drops, and a refusal may be about it. Neither is for other viewers. */
export function mayDependOnDropped({ settings, key, target }: CacheRequest, status: number): boolean {
  if (!settings.query || status < 300 || status === 404 || status >= 500) return false;
  return targetOfKey(key).length < target.length;
}
