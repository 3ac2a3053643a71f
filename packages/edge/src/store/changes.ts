// Objects that change under one name: how long one has stayed the same, and when a copy is in doubt.
import { pathOf } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import type { Fields } from '../http/fields.ts';
import { statesLifetime } from '../http/freshness.ts';
import { mediaLifetime, RECHECK_MS, timeUnmodified } from '../http/media-lifetime.ts';
import { reachOf } from '../http/ranges.ts';
import { isManifest } from '../media/file-types.ts';
import { copyHead, type Head } from './head.ts';

/** For how long the origin has given this answer, going by the `previous` one. A length counts where it is known. */
export function unchangedFor(
  previous: Head | undefined,
  { headers, length }: { headers: Fields; length: number | undefined },
  now: number,
): number {
  if (previous?.status !== 200 || (length ?? previous.length) !== previous.length) return 0;
  if (['etag', 'last-modified'].some((name) => headers[name] !== previous.headers[name])) return 0;
  return (previous.freshness.unchangedFor ?? 0) + Math.max(0, now - previous.bornAt);
}

/** Whether a request reaches past the end of a file that may have grown since it was stored. */
export function mayHaveGrown({ route, headers }: CacheRequest, { freshness, kind, length }: Head): boolean {
  if (kind !== 'media' || freshness.basis === 'stated' || freshness.lifetime > RECHECK_MS) return false;
  return ((route ? route.reach : reachOf(headers.range)) ?? 0) > (length ?? Infinity);
}

/** Whether a 304 could confirm a bad copy: an empty one, or one known only by the second in which it was written. */
export function needsRefetch({ kind, length, headers, freshness }: Head): boolean {
  if (kind === 'other') return false;
  return length === 0 || (freshness.basis !== 'stated' && !headers.etag && timeUnmodified(headers) === 0);
}

/** Format 1 gave all media a day. Any other head is returned as it is. */
export function withCurrentLifetime(head: Head): Head {
  const { freshness, kind, status, headers, target } = head;
  if (freshness.basis || status !== 200 || kind === 'live' || kind === 'other') return head;
  if (statesLifetime(headers)) return head;
  const evidence = { isManifest: isManifest(pathOf(target), headers['content-type']), unchangedFor: 0 };
  const lifetime = mediaLifetime(kind, headers, evidence);
  const lost = freshness.lifetime - lifetime;
  if (lost <= 0) return head;
  // It still stands in for a failing origin as long as it would have.
  const grace = { ifError: freshness.ifError + lost, ifUnreachable: freshness.ifUnreachable + lost };
  return copyHead(head, { freshness: { ...freshness, ...grace, lifetime } });
}
