// No response is used before its claims agree with each other. One that fails counts as no answer at all.
import { claimOf } from '../http/claims.ts';
import type { Fields } from '../http/fields.ts';
import { forbidsSharing } from '../http/freshness.ts';
import { parseContentRange } from '../http/ranges.ts';
import { versionOf } from '../http/validators.ts';
import { SLICE_BYTES } from '../store/object.ts';
import type { UpstreamResponse } from './response.ts';

/** Only its end shows that a chunked body is the range that it names. Up to this size, it is read first. */
const MAX_READ_FIRST_BYTES = 2 * SLICE_BYTES;

/** Closes the response and throws, if it contradicts itself or the request. */
export async function verified(response: UpstreamResponse, request: { method: string; headers: Fields }) {
  if (request.method !== 'GET') return response;
  try {
    const { status, length } = claimOf(response.status, response.headers, request.headers.range);
    if (response.decoded && status === 206) throw new Error('a compressed 200 is only a part');
    response.holdTo(status, response.decoded ? undefined : length);
    const isChunked = response.length === undefined && !response.decoded;
    if (isChunked && length !== undefined && length <= MAX_READ_FIRST_BYTES) await response.peek(length);
    checkNote(response);
    return response;
  } catch (error) {
    response.close();
    throw error;
  }
}

/** Such a part may be relayed, and cut off if it turns out wrong, but it can't be stored. */
export function isUnprovenPart({ status, length, headers }: UpstreamResponse): boolean {
  return status === 206 && length === undefined && parseContentRange(headers['content-range']) !== undefined;
}

function checkNote({ note, status, headers, length }: UpstreamResponse): void {
  if (!note?.object || (status !== 200 && status !== 206)) return;
  // What a rule forces has a partition, and no lifetime of its own.
  const mayBeForced = note.object.partition !== undefined && note.object.freshness.lifetime === 0;
  if (forbidsSharing(headers) && !mayBeForced) throw new Error('its note shares what its fields do not');
  const whole = status === 206 ? parseContentRange(headers['content-range'])?.length : length;
  const { version } = note.object;
  if (version && version !== versionOf(headers, whole))
    throw new Error('its note names another version than its fields');
}
