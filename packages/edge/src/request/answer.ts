import { MAX_RANGES, resolveRanges, type Span } from '../http/ranges.ts';
import { failsPrecondition, isNotModified, isSameCopy, meetsIfRange } from '../http/validators.ts';
import type { Head } from '../store/head.ts';
import type { RequestContext } from './context.ts';

/** What a request gets of an object. */
export interface Answer {
  readonly status: number;
  /** The bytes to send. A span ends at Infinity while the length is unknown. */
  readonly spans: readonly Span[];
}

/** In the order of RFC 9110, 13.2.2. */
export function answerFrom({ method, request, ranges }: RequestContext, head: Head): Answer {
  const { status, headers: stored, length = Infinity } = head;
  if (status === 200) {
    if (failsPrecondition(request.headers, stored)) return { status: 412, spans: [] };
    if ((request.route ? isSameCopy : isNotModified)(request.headers, stored))
      return { status: 304, spans: [] };
    if (ranges && length < Infinity && meetsIfRange(request.headers, stored)) {
      const spans = ranges.length <= MAX_RANGES ? resolveRanges(ranges, length) : [];
      return { status: spans.length > 0 ? 206 : 416, spans };
    }
  }
  return { status, spans: method === 'HEAD' || length === 0 ? [] : [{ start: 0, end: length }] };
}
