// Matching a service's rules would be a twentieth of a small hit's cost, so the keys of recent URLs are kept.
import { type CacheKey, cacheKeyOf, type Service } from '@colorcdn/core';
import { detached } from './fields.ts';

/** Past it, all are forgotten at once, which costs a hit less than keeping them in order. */
const MAX_KEYS = 16_384;
const MAX_URL_LENGTH = 256;

/** A key holds only for its Service, and each new config has new ones. */
const recent = new Map<string, { service: Service; host: string | undefined; key: CacheKey }>();

export function keyFor(service: Service, target: string, host: string | undefined): CacheKey {
  // A query is often one viewer's own.
  const isWorthKeeping =
    service.rules && target.length + (host?.length ?? 0) <= MAX_URL_LENGTH && !target.includes('?');
  if (!isWorthKeeping) return cacheKeyOf(service, target, host);
  const known = recent.get(target);
  if (known?.service === service && known.host === host) return known.key;
  if (recent.size >= MAX_KEYS) recent.clear();
  const copy = detached(target);
  const key = cacheKeyOf(service, copy, host);
  recent.set(copy, { service, host: host && detached(host), key });
  return key;
}
