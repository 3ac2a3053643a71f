import type { Fields } from '../http/fields.ts';
import { formatRange, type Span } from '../http/ranges.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { isUnprovenPart } from '../upstream/verify.ts';

export type Fetch = (fields: Fields) => Promise<Incoming>;

/** Whether a status says that the origin is in trouble, and nothing about the object. */
export const isTrouble = (status: number): boolean => status >= 500 || status === 408 || status === 429;

/** Asks for a span, or without one for everything, in the first form that the server takes. */
export async function fetchSpan(fetch: Fetch, span: Span | undefined): Promise<Incoming> {
  if (!span) return fetch({});
  let incoming = await fetch({ range: formatRange(span) });
  // Some origins refuse a range that runs past the end, where they should shorten it.
  if (incoming.status === 416 && !incoming.peer && span.end < Infinity) {
    incoming.close();
    incoming = await fetch({ range: formatRange({ start: span.start, end: Infinity }) });
  }
  // An empty file has no first byte, and a part of a compressed body can't be decompressed.
  const isUseless =
    incoming.status === 416 ? span.start === 0 : incoming.status === 206 && incoming.isCompressed;
  // A 200 of just the size asked for may be the part, with nothing to say so.
  const mayBePart = incoming.status === 200 && !incoming.peer && incoming.length === span.end - span.start;
  if (!isUseless && !mayBePart && !isUnprovenPart(incoming)) return incoming;
  incoming.close();
  return fetch({});
}
