import { randomBytes } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';

export const REQUEST_ID_FIELD = 'x-request-id';
export const MAX_REQUEST_ID_LENGTH = 128;

/** Safe as it is in a header field and in a JSON string. */
const WELL_FORMED = new RegExp(`^[\\w.:=+/@-]{1,${MAX_REQUEST_ID_LENGTH}}$`);
const SUFFIXES = Array.from({ length: 256 }, (_, count) => count.toString(16).padStart(2, '0'));

let prefix = '';
let used = SUFFIXES.length;

/** A random prefix and a counter. The counter soon starts over, so that ids don't tell how busy a node is. */
export function newRequestId(): string {
  if (used === SUFFIXES.length) [prefix, used] = [randomBytes(9).toString('hex'), 0];
  return prefix + SUFFIXES[used++];
}

/** The id that a request brings, if it is fit for use. Only a peer's or a trusted proxy's should be. */
export function requestIdIn(headers: IncomingHttpHeaders): string | undefined {
  const given = headers[REQUEST_ID_FIELD];
  return typeof given === 'string' && WELL_FORMED.test(given) ? given : undefined;
}
