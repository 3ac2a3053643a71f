// A fill asks for a whole slice. If that turns out to be for one viewer only, the viewer's range is cut from it.
import { formatContentRange, parseContentRange, resolveRanges, type Span } from '../http/ranges.ts';
import { meetsIfRange } from '../http/validators.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import type { RequestContext } from './context.ts';

/** Fits the head of a 206 to the request, and returns the span of its body to send. Nothing if it lacks some bytes. */
export function cutToRequest(
  { request, ranges, method }: RequestContext,
  response: UpstreamResponse,
): Span | undefined {
  const { headers } = response;
  const part = response.status === 206 ? parseContentRange(headers['content-range']) : undefined;
  if (!part) return undefined;
  if (!ranges || !meetsIfRange(request.headers, headers)) {
    if (method !== 'HEAD' && part.end - part.start < part.length) return undefined;
    response.makeWhole(Buffer.alloc(0), part.length);
    return { start: 0, end: part.length };
  }
  const [span, another] = resolveRanges(ranges, part.length);
  if (!span || another || span.start < part.start || span.end > part.end) return undefined;
  headers['content-range'] = formatContentRange(span, part.length);
  headers['content-length'] = String(span.end - span.start);
  for (const name of ['content-md5', 'content-digest']) delete headers[name];
  return { start: span.start - part.start, end: span.end - part.start };
}
