// Turns a response into the head of an object, or into the reason why it can't be one.

import { bareHost } from '@colorcdn/core';
import { offload } from '../concurrency/offload.ts';
import type { CacheRequest } from '../http/cache-request.ts';
import { without } from '../http/fields.ts';
import {
  blamesClient,
  type CachePolicy,
  cachePolicyOf,
  declareLifetime,
  isPublic,
  type UncacheableReason,
} from '../http/freshness.ts';
import type { MediaInfo } from '../http/object-kind.ts';
import { versionOf } from '../http/validators.ts';
import { variantOf, varyingNames } from '../http/vary.ts';
import { classifyStep, looksLikePlaylistStep } from '../media/classify-playlist.ts';
import { classifyFile, isManifest, isPageType, isPlaylist } from '../media/file-types.ts';
import { credentialsIn, guessFor } from '../media/guess.ts';
import { unchangedFor, withCurrentLifetime } from '../store/changes.ts';
import { copyHead, type Head } from '../store/head.ts';
import { withRules } from '../store/lifetime-rules.ts';
import { suitsCredentials } from '../store/sharing.ts';
import { fieldsToFill } from '../upstream/request-fields.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import { isBlockingReload } from '../upstream/timeouts.ts';
import { mayDependOnDropped, mayOverrule, ONLY_BY_RULE } from './overrule.ts';

/** A longer playlist is judged by this much of its start. */
const MAX_PLAYLIST_BYTES = 4 * 2 ** 20;
const MAX_HOST_LENGTH = 253;

/** These describe one message, not the object. */
const OF_THE_MESSAGE = ['age', 'content-length', 'accept-ranges'];
/** A 304 doesn't change these, since the stored body depends on them. */
const OF_THE_BODY = ['content-encoding', 'content-md5', 'content-range', 'etag', 'vary'];

/** A response, as if it had brought the whole object. */
type Response = Pick<UpstreamResponse, 'status' | 'headers' | 'cookies' | 'sentAt' | 'note' | 'length'> &
  Pick<Head, 'version' | 'purgeSeq'>;

/**
 * `whole` is the object's length, if the response is a part of it. `purgeSeq` is from before the request.
 * `previous` is what the store holds for it.
 */
export async function describe(
  request: CacheRequest,
  response: UpstreamResponse,
  whole: number | undefined,
  purgeSeq: number,
  previous: Head | undefined,
) {
  const media = await classify(request, response, whole).catch((error) => {
    response.close();
    throw error;
  });
  const status = whole === undefined ? response.status : 200;
  const length = whole ?? (status === 204 ? 0 : response.length);
  const isStable = status === 200 && media.kind !== 'live' && !response.decoded;
  const version = isStable ? versionOf(response.headers, length) : undefined;
  const headers = whole === undefined ? response.headers : without(response.headers, ['content-range']);
  const { cookies, sentAt, note } = response;
  return headOf(
    request,
    { status, headers, cookies, sentAt, note, length, version, purgeSeq },
    media,
    previous,
  );
}

/** The head of a stored object, brought up to date by a 304 (RFC 9111, 4.3.4). */
export function describeAgain(
  request: CacheRequest,
  stored: Head,
  response: UpstreamResponse,
  purgeSeq: number,
): Head | UncacheableReason {
  // A 304 under one of the other ETags has another server's date.
  const kept = stored.otherEtags ? [...OF_THE_BODY, 'last-modified'] : OF_THE_BODY;
  const headers = { ...stored.headers, ...without(response.headers, kept) };
  const { status, kind, length, version } = stored;
  const media: MediaInfo = { kind: kind === 'live' ? 'other' : kind };
  const { cookies, sentAt, note } = response;
  const head = headOf(
    request,
    { status, headers, cookies, sentAt, note, length, version, purgeSeq },
    media,
    stored,
  );
  // The body is the old one, so a purge that came meanwhile covers it.
  return typeof head === 'string'
    ? head
    : copyHead(head, { version, otherEtags: stored.otherEtags, purgeSeq: stored.purgeSeq });
}

async function classify(
  request: CacheRequest,
  response: UpstreamResponse,
  whole: number | undefined,
): Promise<MediaInfo> {
  const type = response.headers['content-type'];
  if (response.peer || response.status >= 300) return { kind: 'other' };
  if (!isPlaylist(request.path, type)) return classifyFile(request.path, type, whole ?? response.length);
  const { reservations } = response;
  const start = await response.peek(MAX_PLAYLIST_BYTES);
  if (isPageType(type) && !(await offload(reservations, start, [looksLikePlaylistStep])))
    return { kind: 'other' };
  return offload(reservations, start, [classifyStep(isBlockingReload(request))]);
}

/** The edge next to the origin judges a response. The others take its word, so that all agree on its age. */
function headOf(
  request: CacheRequest,
  response: Response,
  media: MediaInfo,

  previous: Head | undefined,
): Head | UncacheableReason {
  const now = Date.now();
  const told = response.note?.object;
  if (request.settings.cache === false) return 'rule';
  if (response.note && !told) return response.note.unshared ?? 'private';
  const policy = told
    ? { freshness: told.freshness, age: told.age, capped: false }
    : judge(request, response, media, previous, now);
  const objection = typeof policy === 'string' ? policy : undefined;
  if (objection && !mayOverrule(request, objection, response.headers, media)) return objection;

  const { freshness, age, capped } = typeof policy === 'string' ? ONLY_BY_RULE : policy;
  const ofObject = without(response.headers, OF_THE_MESSAGE);
  const headers = capped ? declareLifetime(ofObject, freshness.lifetime) : ofObject;
  const varies = varyingNames(headers.vary, request.settings.ignoreVary);
  const unruled = copyHead({
    service: request.service.id,
    target: request.key,
    varies,
    variant: variantOf(varies, request.headers),
    status: response.status,
    headers,
    length: response.length,
    bornAt: now - age,
    freshness,
    kind: (told ?? media).kind,
    version: (told ?? response).version,
    purgeSeq: (told ?? response).purgeSeq,
    arrival: told ? told.arrival : { age, credentials: credentialsIn(fieldsToFill(request.headers)) },
    host: request.service.rules && request.host && bareHost(request.host).slice(0, MAX_HOST_LENGTH),
    query: request.settings.query,
  });
  const head = withRules(withCurrentLifetime(unruled), request.settings);
  if (objection && head.freshness.lifetime === 0) return objection;
  return suitsCredentials(request, head) ? head : 'authorization';
}

/** What the origin allows, before any rule. */
function judge(
  request: CacheRequest,
  response: Response,
  media: MediaInfo,
  previous: Head | undefined,
  now: number,
): CachePolicy | UncacheableReason {
  const { status, headers, length, cookies, sentAt } = response;
  if (blamesClient(status, request.headers) || mayDependOnDropped(request, status)) return 'status';
  const guess = guessFor(request.path, fieldsToFill(request.headers), response);
  const evidence = {
    status,
    headers,
    length,
    cookies,
    sentAt,
    isManifest: isManifest(request.path, headers['content-type']),
    unchangedFor: unchangedFor(previous, response, now),
  };
  const policy = cachePolicyOf(evidence, media, guess, now);
  if (typeof policy !== 'string' && isPublic(response, policy.freshness)) policy.freshness.isPublic = true;
  return policy;
}
