// ETag and Last-Modified: telling versions apart, and conditional requests (RFC 9110, 8.8 and 13).
import { hash } from 'node:crypto';
import type { IncomingHttpHeaders } from 'node:http';
import { parseHttpDate } from './dates.ts';
import type { Fields } from './fields.ts';

const ENTITY_TAG = /(?:W\/)?"[^"]*"|[^\s,]+/g;

const isWeak = (tag: string): boolean => tag.startsWith('W/');
const opaque = (tag: string): string => (isWeak(tag) ? tag.slice(2) : tag);

/** Names the exact bytes of a body, where its validators can. Slices are joined only under one version. */
export function versionOf(headers: Fields, length: number | undefined): string | undefined {
  const { etag = '' } = headers;
  const validator = etag && !isWeak(etag) ? etag : strongDate(headers)?.concat(etag);
  if (!validator || length === undefined) return undefined;
  return hash('sha1', `${length} ${validator}`, 'base64url');
}

/** A file may change again within the second that Last-Modified names. */
function strongDate({ date, 'last-modified': modified }: Fields): string | undefined {
  return (parseHttpDate(date) ?? 0) > (parseHttpDate(modified) ?? Infinity) ? modified : undefined;
}

/** The request fields that ask whether a stored response still holds, if it has a validator. */
export function conditionsFor(
  { etag, 'last-modified': modified }: Fields,
  otherEtags?: readonly string[],
): Fields | undefined {
  // Each server has its own date too, and some refuse a 304 unless the date is theirs.
  if (etag && otherEtags) return { 'if-none-match': [etag, ...otherEtags].join(', ') };
  if (etag) return { 'if-none-match': etag, ...(modified && { 'if-modified-since': modified }) };
  return modified ? { 'if-modified-since': modified } : undefined;
}

export function failsPrecondition(request: IncomingHttpHeaders, stored: Fields): boolean {
  const { 'if-match': tags, 'if-unmodified-since': since } = request;
  if (tags !== undefined) return !tags.match(ENTITY_TAG)?.some((tag) => tag === '*' || isSame(tag, stored));
  if (since === undefined) return false;
  return (parseHttpDate(stored['last-modified']) ?? 0) > (parseHttpDate(since) ?? Infinity);
}

export function isNotModified(request: IncomingHttpHeaders, stored: Fields): boolean {
  const { 'if-none-match': tags, 'if-modified-since': since } = request;
  if (tags !== undefined) {
    const ours = opaque(stored.etag ?? '');
    return tags.match(ENTITY_TAG)?.some((tag) => tag === '*' || opaque(tag) === ours) ?? false;
  }
  if (since === undefined) return false;
  return (parseHttpDate(stored['last-modified'] ?? stored.date) ?? Infinity) <= (parseHttpDate(since) ?? 0);
}

/** For peers. An older copy than theirs is "not modified since" too, but must not renew theirs. */
export function isSameCopy(request: IncomingHttpHeaders, stored: Fields): boolean {
  const { 'if-none-match': tag, 'if-modified-since': since } = request;
  const tags: string[] = tag?.match(ENTITY_TAG) ?? [];
  if (tags.length > 1 && tags.includes(stored.etag ?? '')) return true;
  return (tag ?? since) !== undefined && tag === stored.etag && since === stored['last-modified'];
}

/** Whether the request is for one version only, since its sender holds other bytes of that one. */
export function namesVersion(request: IncomingHttpHeaders): boolean {
  return (request['if-range'] ?? request['if-match'] ?? request['if-unmodified-since']) !== undefined;
}

/** Whether a Range still applies, given the request's If-Range. */
export function meetsIfRange(request: IncomingHttpHeaders, stored: Fields): boolean {
  const condition = request['if-range']?.toString();
  return condition === undefined || isSame(condition, stored) || condition === strongDate(stored);
}

function isSame(tag: string, { etag }: Fields): boolean {
  return tag === etag && !isWeak(tag);
}
