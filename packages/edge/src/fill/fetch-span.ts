import type { Fields } from '../http/fields.ts';
import { formatRange, type Span } from '../http/ranges.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import { isUnprovenPart } from '../upstream/verify.ts';

export type Fetch = (fields: Fields) => Promise<UpstreamResponse>;

/** Asks for a span, or without one for everything, in the first form that the server takes. */
export async function fetchSpan(fetch: Fetch, span: Span | undefined): Promise<UpstreamResponse> {
  if (!span) return fetch({});
  let response = await fetch({ range: formatRange(span) });
  // Some origins refuse a range that runs past the end, where they should shorten it.
  if (response.status === 416 && !response.peer && span.end < Infinity) {
    response.close();
    response = await fetch({ range: formatRange({ start: span.start, end: Infinity }) });
  }
  // An empty file has no first byte, and a part of a compressed body can't be decompressed.
  const isUseless =
    response.status === 416 ? span.start === 0 : response.status === 206 && response.isCompressed;
  // A 200 of just the size asked for may be the part, with nothing to say so.
  const mayBePart = response.status === 200 && !response.peer && response.length === span.end - span.start;
  if (!isUseless && !mayBePart && !isUnprovenPart(response)) return response;
  response.close();
  return fetch({});
}
