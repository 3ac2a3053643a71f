// Turns a response into the head of an object, or into the reason why it can't be one.

import { blamesAsker, declareLifetime, type Terms, termsOf, type Unshared } from '../http/freshness.ts';
import { guessFor } from '../http/guess.ts';
import { versionOf } from '../http/validators.ts';
import { variantOf, varyingNames } from '../http/vary.ts';
import { isPageType, isPlaylist, type Nature, natureOfFile } from '../media/nature.ts';
import { looksLikePlaylist, natureOfPlaylist } from '../media/playlists.ts';
import type { Ask } from '../request/ask.ts';
import type { Head } from '../store/head.ts';
import type { Incoming } from '../upstream/incoming.ts';
import { fieldsToFill } from '../upstream/request-fields.ts';
import { isBlockingReload } from '../upstream/upstream.ts';

/** A longer playlist is judged by this much of its start. */
const MAX_PLAYLIST_BYTES = 4 * 2 ** 20;

/** These describe one message, not the object. */
const OF_THE_MESSAGE = ['age', 'content-length', 'accept-ranges'];
/** A 304 doesn't change these, since the stored body depends on them. */
const OF_THE_BODY = ['content-encoding', 'content-md5', 'content-range', 'etag', 'vary'];

type Response = Pick<Incoming, 'status' | 'headers' | 'cookies' | 'sentAt' | 'note'>;

/** `whole` is the object's length, if the response is a part of it. `purgeSeq` is from before the request. */
export async function describe(ask: Ask, incoming: Incoming, whole: number | undefined, purgeSeq: number) {
  const nature = await natureOf(ask, incoming, whole);
  const status = whole === undefined ? incoming.status : 200;
  const length = whole ?? (status === 204 ? 0 : incoming.length);
  const isStable = status === 200 && nature.kind !== 'live' && !incoming.decoded;
  const version = isStable ? versionOf(incoming.headers, length) : undefined;
  const { 'content-range': ofPart, ...ofWhole } = incoming.headers;
  const headers = whole === undefined ? incoming.headers : ofWhole;
  return headOf(ask, { ...incoming, status, headers }, nature, { length, version, purgeSeq });
}

/** The head of a stored object, brought up to date by a 304 (RFC 9111, 4.3.4). */
export function describeAgain(ask: Ask, stored: Head, incoming: Incoming, purgeSeq: number): Head | Unshared {
  const fresh = Object.entries(incoming.headers).filter(([name]) => !OF_THE_BODY.includes(name));
  const headers = { ...stored.headers, ...Object.fromEntries(fresh) };
  const { status, kind, length, version } = stored;
  const nature: Nature = { kind: kind === 'live' ? 'other' : kind };
  const head = headOf(ask, { ...incoming, status, headers }, nature, { length, version, purgeSeq });
  // The body is the old one, so a purge that came meanwhile covers it.
  return typeof head === 'string' ? head : { ...head, version, purgeSeq: stored.purgeSeq };
}

async function natureOf(ask: Ask, incoming: Incoming, whole: number | undefined): Promise<Nature> {
  const type = incoming.headers['content-type'];
  if (incoming.peer || incoming.status >= 300) return { kind: 'other' };
  if (!isPlaylist(ask.path, type)) return natureOfFile(ask.path, type, whole ?? incoming.length);
  const start = await incoming.peek(MAX_PLAYLIST_BYTES);
  if (isPageType(type) && !looksLikePlaylist(start)) return { kind: 'other' };
  return natureOfPlaylist(start, isBlockingReload(ask));
}

/** The edge next to the origin judges a response. The others take its word, so that all agree on its age. */
function headOf(
  ask: Ask,
  response: Response,
  nature: Nature,
  body: Pick<Head, 'length' | 'version' | 'purgeSeq'>,
): Head | Unshared {
  const now = Date.now();
  const told = response.note?.object;
  if (response.note && !told) return response.note.unshared ?? 'private';
  if (!told && blamesAsker(response.status, ask.headers)) return 'status';
  const guess = guessFor(ask.path, fieldsToFill(ask.headers), { ...response, length: body.length });
  const terms: Terms | Unshared = told ? { ...told, capped: false } : termsOf(response, nature, guess, now);
  if (typeof terms === 'string') return terms;

  const { freshness, age, capped } = terms;
  const headers = capped ? declareLifetime(response.headers, freshness.lifetime) : { ...response.headers };
  for (const name of OF_THE_MESSAGE) delete headers[name];
  const varies = varyingNames(headers.vary);
  return {
    service: ask.service.id,
    target: ask.target,
    varies,
    variant: variantOf(varies, ask.headers),
    status: response.status,
    headers,
    length: body.length,
    bornAt: now - age,
    freshness,
    kind: (told ?? nature).kind,
    version: (told ?? body).version,
    purgeSeq: (told ?? body).purgeSeq,
  };
}
