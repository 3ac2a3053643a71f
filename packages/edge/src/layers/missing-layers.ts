// A fill of an image that has lost its upper layers asks only for those, and then goes on as if it had got it all.

import type { Fetch } from '../fill/fetch-span.ts';
import type { Wish } from '../fill/open.ts';
import { formatRange, parseContentRange } from '../http/ranges.ts';
import { versionOf } from '../http/validators.ts';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import type { Head } from '../store/head.ts';
import type { OpenObject } from '../store/object.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { isUnprovenPart } from '../upstream/verify.ts';
import { join, lengthOf, stackOf } from './stack.ts';

/** The answer to If-Range may leave these out, since the asker has them (RFC 9110, 15.3.7). */
const OF_THE_IMAGE = /^(?:content-(?:type|language|disposition)|last-modified|surrogate-key|cache-tag)$/;

/** What to fetch instead of any part of an image that lacks layers. */
export function wishForLayers({ store }: Parts, ask: Ask): Wish | undefined {
  const object = store.find(ask);
  const held = object ? lengthOf(stackOf(object)) : 0;
  return held > 0 && held !== object?.head.length
    ? { wantsAll: true, partial: object, layered: object }
    : undefined;
}

/** The whole image, or whatever else the server now has to say. */
export async function fetchAboveLayers(parts: Parts, object: OpenObject, fetch: Fetch): Promise<Incoming> {
  const { head } = object;
  const validator = validatorOf(head);
  const held = validator && (await join(parts.store.slices, stackOf(object)));
  if (!held || held.length === 0 || held.length === head.length) return fetch({});
  const incoming = await fetch({
    range: formatRange({ start: held.length, end: Infinity }),
    'if-range': validator,
  });
  const mayBePart = incoming.length === (head.length ?? 0) - held.length;
  if (incoming.status !== 206 && incoming.status !== 416 && !(incoming.status === 200 && mayBePart))
    return incoming;

  // Some origins honor Range and ignore If-Range.
  const part = parseContentRange(incoming.headers['content-range']);
  const version = incoming.note ? incoming.note.object?.version : versionOf(incoming.headers, part?.length);
  const isUsable = !incoming.isCompressed && !isUnprovenPart(incoming);
  if (!part || part.start > held.length || version !== head.version || !isUsable) {
    incoming.close();
    return fetch({});
  }
  for (const [name, value] of Object.entries(head.headers)) {
    if (OF_THE_IMAGE.test(name)) incoming.headers[name] ??= value;
  }
  incoming.makeWhole(held.subarray(0, part.start), part.length);
  parts.layers.reusedBytes += part.start;
  return incoming;
}

function validatorOf({ version, headers: { etag, 'last-modified': modified } }: Head): string | undefined {
  return version && (etag && !etag.startsWith('W/') ? etag : modified);
}
