// A part of a body that is still being written names no whole length (RFC 8673), so it can't be stored as a slice.

import { formatRange, OPEN_END, parseGrowingRange, type Span } from '../http/ranges.ts';
import { SLICE_BYTES } from '../store/object.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import type { Fetch } from './fetch-span.ts';

/** A range that starts further into a growing body is not worth the bytes before it. */
export const MAX_GROWING_SEEK_BYTES = 16 * SLICE_BYTES;

/** Trades such a part for one response that follows the body from its start to its end, if the origin has one. */
export async function followIfGrowing(
  fetch: Fetch,
  asked: Span,
  first: UpstreamResponse,
): Promise<UpstreamResponse> {
  const part = growingPartOf(first);
  if (!part || first.peer || asked.start >= MAX_GROWING_SEEK_BYTES) return first;
  // A server that waits for the bytes of a range may not do so for a plain GET.
  const waitsInRanges = first.length === undefined && part.end >= asked.end;
  const whole = await fetch(waitsInRanges ? { range: formatRange({ start: 0, end: OPEN_END }) } : {}).catch(
    () => undefined,
  );
  const span = whole && growingPartOf(whole);
  // With a length, it may be no more than what has been written so far.
  if (!whole || whole.length !== undefined || !(whole.status === 200 || isEverything(span))) {
    whole?.close();
    return first;
  }
  first.close();
  delete whole.headers['content-range'];
  whole.holdTo(200, undefined);
  return whole;
}

const isEverything = (span: Span | undefined): boolean => span?.start === 0 && span.end >= OPEN_END;

function growingPartOf({ status, headers, isCompressed }: UpstreamResponse): Span | undefined {
  return status === 206 && !isCompressed ? parseGrowingRange(headers['content-range']) : undefined;
}
