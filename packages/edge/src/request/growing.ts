// Answers from an object whose length is not known yet, such as a segment that is still being written.

import { MAX_GROWING_SEEK_BYTES } from '../fill/fetch-growing.ts';
import type { ObjectReader } from '../fill/reader.ts';
import { OPEN_END } from '../http/ranges.ts';
import { meetsIfRange } from '../http/validators.ts';
import type { OpenObject } from '../store/object.ts';
import { type Answer, answerFrom } from './answer.ts';
import type { RequestContext } from './context.ts';

/** One range of a video goes out as soon as its first byte exists (RFC 8673). Others wait a while for the length. */
export async function answerWhileGrowing(
  context: RequestContext,
  object: OpenObject,
  reader: ObjectReader,
): Promise<Answer> {
  const { method, ranges = [], request } = context;
  const [range] = ranges;
  const isLowLatency = method === 'GET' && object.head.kind === 'media' && ranges.length === 1;
  if (!isLowLatency || !range || 'suffix' in range || range.start >= MAX_GROWING_SEEK_BYTES) {
    if (range || method === 'HEAD') await reader.awaitLength();
    return answerFrom(context, object.head);
  }
  // A peer can store and share only the whole body.
  if (request.route) return answerFrom(context, object.head);

  await reader.awaitLengthWhileFast();
  const whole = answerFrom(context, object.head);
  const isEverything = range.start === 0 && range.end === Infinity;
  if (whole.status !== 200 || isEverything || !meetsIfRange(request.headers, object.head.headers))
    return whole;
  await reader.awaitStart(range);
  if (object.head.length !== undefined) return answerFrom(context, object.head);
  return { status: 206, spans: [{ start: range.start, end: range.end < OPEN_END ? range.end : Infinity }] };
}
