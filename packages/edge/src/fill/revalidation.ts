// What the edge asks about a stale object, and what it learns when the answer is the same bytes under another ETag.

import type { Fields } from '../http/fields.ts';
import { conditionsFor } from '../http/validators.ts';
import { needsRefetch } from '../store/changes.ts';
import type { OpenObject } from '../store/object.ts';
import type { Store } from '../store/store.ts';
import { digestOfHeld, isSameDigest } from './digest.ts';

const MAX_OTHER_ETAGS = 4;

/** A 304 is of use only if the missing slices could still be fetched. A live playlist changes too fast for one. */
export function revalidation(object: OpenObject): Fields | undefined {
  const { kind, status, version, headers, otherEtags, length = Infinity } = object.head;
  const isUsable = version !== undefined || object.firstMissing([{ start: 0, end: length }]) === undefined;
  if (!isUsable || status !== 200 || kind === 'live' || needsRefetch(object.head)) return undefined;
  return conditionsFor(headers, otherEtags);
}

/** If both objects are whole and equal in every byte, the new one takes over the old one's ETags. Both are pinned. */
export async function inheritEtags(store: Store, old: OpenObject, object: OpenObject): Promise<void> {
  const { length, headers } = object.head;
  const { etag } = old.head.headers;
  if (!etag || !headers.etag || length === undefined || length !== old.head.length) return;
  const whole = { start: 0, end: length };
  if (old === object || !revalidation(old) || object.firstMissing([whole]) !== undefined) return;
  const [before, now] = await Promise.all([old, object].map((each) => digestOfHeld(store, each, whole)));
  if (!before || !now || !isSameDigest(before, now)) return;
  const others = [etag, ...(old.head.otherEtags ?? [])].filter((other) => other !== headers.etag);
  if (others.length > 0) object.head.otherEtags = others.slice(0, MAX_OTHER_ETAGS);
}
