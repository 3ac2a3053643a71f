// An image's variants in the store. Each has its original's age, lifetime, tags and version, and an ETag of its own.
import { hash } from 'node:crypto';
import type { CacheRequest } from '../../http/cache-request.ts';
import type { Fields } from '../../http/fields.ts';
import { isWhole } from '../../store/derived.ts';
import { type Head, staleness } from '../../store/head.ts';
import type { OpenObject } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { variantKey, widthsOf } from './variant-request.ts';

const OF_THE_BYTES = /^(?:content-(?:md5|digest|location)|(?:repr-)?digest|x-goog-hash|x-amz-checksum-.*)$/;

export const digestOf = (bytes: Buffer): string => hash('sha1', bytes, 'base64url');

/** By width, however stale. */
export function variantsOf(store: Store, source: CacheRequest): Map<number, OpenObject> {
  const variants = new Map<number, OpenObject>();
  for (const width of widthsOf(source)) {
    const variant = store.find(variantKey({ source, width }));
    if (variant && isWhole(variant)) variants.set(width, variant);
  }
  return variants;
}

/** Whether a copy is fresh, and the store has had no other news of its original since it was made. */
export function isCurrent(copy: OpenObject, original: OpenObject | undefined): boolean {
  const { bornAt, version = copy.head.version } = (original ?? copy).head;
  const isInStep = bornAt === copy.head.bornAt && version === copy.head.version;
  return isInStep && isWhole(copy) && staleness(copy.head, Date.now()) < 0;
}

/** Renews the variants of this version of the original, and removes the others. */
export function follow(store: Store, source: CacheRequest, original: Head | undefined): void {
  for (const variant of variantsOf(store, source).values()) {
    const { target, length, version, headers } = variant.head;
    if (!original || original.version !== version) store.remove(variant);
    else store.renew(variant, { ...headLike(original, headers), target, length });
  }
}

export function headLike(from: Head, { etag, 'content-type': type }: Partial<Fields>): Head {
  const kept = Object.entries(from.headers).filter(([name]) => !OF_THE_BYTES.test(name));
  const own = { ...(etag && { etag }), ...(type && { 'content-type': type }) };
  return { ...from, headers: { ...Object.fromEntries(kept), ...own } };
}
