// A fill of an image that has lost its upper layers asks only for those, and then goes on as if it had got it all.

import type { Fetch } from '../../fill/fetch-span.ts';
import type { FillSpec } from '../../fill/open.ts';
import type { CacheRequest } from '../../http/cache-request.ts';
import { formatRange, parseContentRange } from '../../http/ranges.ts';
import { versionOf } from '../../http/validators.ts';
import type { Head } from '../../store/head.ts';
import type { OpenObject } from '../../store/object.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import { isUnprovenPart } from '../../upstream/verify.ts';
import type { LayeredCache } from './layered-cache.ts';
import { lengthOf, stackOf, withJoined } from './stack.ts';

/** The answer to If-Range may leave these out, since the asker has them (RFC 9110, 15.3.7). */
const OF_THE_IMAGE = /^(?:content-(?:type|language|disposition)|last-modified|surrogate-key|cache-tag)$/;

/** What to fetch instead of any part of an image that lacks layers. */
export function specForMissingLayers(layered: LayeredCache, request: CacheRequest): FillSpec | undefined {
  const object = layered.store.find(request);
  const held = object ? lengthOf(stackOf(object)) : 0;
  if (!object || held === 0 || held === object.head.length) return undefined;
  return { wantsAll: true, partial: object, fetchWhole: (fetch) => fetchAboveLayers(layered, object, fetch) };
}

/** The whole image, or whatever else the server now has to say. */
async function fetchAboveLayers(
  layered: LayeredCache,
  object: OpenObject,
  fetch: Fetch,
): Promise<UpstreamResponse> {
  const complete = (held: Buffer) => fetchRest(layered, object.head, held, fetch);
  return (await withJoined(layered.store.slices, stackOf(object), complete)) ?? fetch({});
}

/** Nothing if the bytes at hand are of no use. */
async function fetchRest(layered: LayeredCache, head: Head, held: Buffer, fetch: Fetch) {
  const validator = validatorOf(head);
  if (!validator || held.length === 0 || held.length === head.length) return undefined;
  const response = await fetch({
    range: formatRange({ start: held.length, end: Infinity }),
    'if-range': validator,
  });
  const mayBePart = response.length === (head.length ?? 0) - held.length;
  if (response.status !== 206 && response.status !== 416 && !(response.status === 200 && mayBePart))
    return response;

  // Some origins honor Range and ignore If-Range.
  const part = parseContentRange(response.headers['content-range']);
  const version = response.note ? response.note.object?.version : versionOf(response.headers, part?.length);
  const isUsable = !response.isCompressed && !isUnprovenPart(response);
  if (!part || part.start > held.length || version !== head.version || !isUsable) {
    response.close();
    return undefined;
  }
  for (const [name, value] of Object.entries(head.headers)) {
    if (OF_THE_IMAGE.test(name)) response.headers[name] ??= value;
  }
  response.makeWhole(held.subarray(0, part.start), part.length);
  layered.reusedBytes += part.start;
  return response;
}

function validatorOf({ version, headers: { etag, 'last-modified': modified } }: Head): string | undefined {
  return version && (etag && !etag.startsWith('W/') ? etag : modified);
}
