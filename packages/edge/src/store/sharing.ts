// Who may have an object besides the viewer that it was fetched for.
import { pathOf } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';
import { isDecided } from '../http/cors.ts';
import type { Fields } from '../http/fields.ts';
import { isBroadcast, NOT_YET_THERE_MS, statesLifetime } from '../http/freshness.ts';
import { parseContentRange } from '../http/ranges.ts';
import { classifyFile, isKey, isKeySized, isPlaylist, isSegment } from '../media/file-types.ts';
import { looksTheSame } from '../media/guess.ts';
import type { Head } from './head.ts';

const verdicts = new WeakMap<Head, boolean>();

/**
 * Whether an object should never have been kept: its length, once known, is that of a key or of an empty segment,
 * or an edge of format 1 judged it, on this disk or as a peer.
 */
export function isMisjudged(head: Head): boolean {
  const { freshness, kind, status, length } = head;
  if (kind === 'media' && length === 0 && freshness.lifetime > NOT_YET_THERE_MS) return true;
  if (freshness.basis === 'stated') return false;
  if (freshness.basis === 'assumed')
    return status === 200 && (kind === 'other' ? isKeySized(length) : isKey('', length));
  let verdict = verdicts.get(head);
  if (verdict === undefined) {
    verdict = isMisjudgedByFormat1(head);
    if (length !== undefined) verdicts.set(head, verdict);
  }
  return verdict;
}

/** It left no record of the request's credentials, so only its guesses for media stand. */
function isMisjudgedByFormat1({ target, status, headers, length, freshness }: Head): boolean {
  const [path, type] = [pathOf(target), headers['content-type']];
  const isFragment =
    status === 200 && (parseContentRange(headers['content-range'])?.length ?? length) !== length;
  if (isFragment || isBroadcast(headers)) return true;
  if (statesLifetime(headers))
    return length === undefined && freshness.lifetime === 0 && !isSegment(path, type);
  if (status !== 200) return freshness.lifetime > 0;
  if (isPlaylist(path, type)) return false;
  return (
    classifyFile(path, type, length).kind !== 'media' || (length === undefined && !isSegment(path, type))
  );
}

/** Whether the request's credentials, if any, would make no difference to the object. */
export function suitsCredentials({ headers }: CacheRequest, { freshness }: Head): boolean {
  return headers.authorization === undefined || freshness.isPublic === true;
}

/**
 * Whether only an answer to this very page will do. The default is of no use to a page that sends cookies, nor right
 * for a URL of which the origin has decided a variant.
 */
export function needsOwnCors({ headers }: CacheRequest, variants: readonly { head: Head }[]): boolean {
  if (headers.origin === undefined) return false;
  return headers.cookie !== undefined || variants.some(({ head }) => isDecided(head.headers));
}

/** Whether a response in flight may go to a second request. Both are given as the fields that a fill would send. */
export function mayJoin(head: Head, first: Fields, second: Fields): boolean {
  const { freshness, kind, status, length, target, headers } = head;
  if (isMisjudged(head)) return false;
  if (freshness.lifetime > 0 && freshness.basis !== 'assumed') return true;
  // It may be a stream, which each viewer must get from the present moment and in the form that it asked for.
  if (status === 200 && length === undefined && !isSegment(pathOf(target), headers['content-type']))
    return false;
  return freshness.lifetime > 0 || looksTheSame(first, second, kind !== 'other' || status >= 500);
}
