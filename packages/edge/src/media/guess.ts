// How far the edge may go with an answer whose origin states no lifetime, and that is not plainly media.

import type { Fields } from '../http/fields.ts';
import type { Guess } from '../http/freshness.ts';
import { isKey, isKeySized } from './file-types.ts';

/** The static files of a site, for which RFC 9111, 4.2.2 was written. */
const DOCUMENT_TYPE = /^(?:text\/|font\/|application\/(?:(?:x-)?javascript|wasm))/i;
const CREDENTIAL_FIELD =
  /^x-|cookie|auth|token|key|session|secret|sign|jwt|pass|ticket|credential|licen[cs]e|entitle|custom|drm|user(?!-agent)/;
/** These name a request or its way, not a viewer's rights. */
const TRACING_FIELD =
  /^(?:via|cdn-loop|priority|trace(?:parent|state)|x-(?:request|playback-session|amzn-trace)-id)$/;
/** Every browser or player sends some of these. */
const COMMON_FIELD = /^(?:accept(?:-.*)?|user-agent|origin|referer|dnt|sec-.*|upgrade-insecure-requests)$/;

interface Answer {
  status: number;
  headers: Fields;
  length: number | undefined;
}

/** `request` holds the fields that the origin was sent. */
export function guessFor(path: string, request: Fields, { status, headers, length }: Answer): Guess {
  if (credentialsIn(request) !== 'none') return 'nothing';
  if (status >= 300 || status === 204) return 'lifetime';
  if (isKey(path, length) || isKeySized(length)) return 'nothing';
  return DOCUMENT_TYPE.test(headers['content-type'] ?? '') ? 'lifetime' : 'revalidation';
}

export function credentialsIn(request: Fields): 'none' | 'fields' | 'authorization' {
  if (request.authorization !== undefined) return 'authorization';
  const isCredential = (name: string) => CREDENTIAL_FIELD.test(name) && !TRACING_FIELD.test(name);
  return Object.keys(request).some(isCredential) ? 'fields' : 'none';
}

/** Whether the origin could tell two requests apart. With `loosely`, the make of the player doesn't count. */
export function looksTheSame(one: Fields, other: Fields, loosely: boolean): boolean {
  return Object.keys({ ...one, ...other }).every(
    (name) => one[name] === other[name] || TRACING_FIELD.test(name) || (loosely && COMMON_FIELD.test(name)),
  );
}
