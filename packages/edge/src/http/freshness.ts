// Whether a response may be shared between viewers, and for how long (RFC 9111, 5861 and 9213).
import type { IncomingHttpHeaders } from 'node:http';
import { z } from 'zod';
import { parseHttpDate } from './dates.ts';
import { Directives, parseSeconds } from './directives.ts';
import { type Fields, namesIn, without } from './fields.ts';
import { DAY_MS, type Evidence, mediaLifetime, SHARE_OF_TIME_UNMODIFIED } from './media-lifetime.ts';
import type { MediaInfo } from './object-kind.ts';

/** For a 404, and for media without bytes: either may be a segment that is about to be written. */
export const NOT_YET_THERE_MS = 1000;
const DEFAULT_IF_UNREACHABLE_MS = 3600_000;
const CACHEABLE_BY_DEFAULT = new Set([200, 203, 204, 300, 301, 308, 404, 405, 410, 414, 501]);
/** These refuse one request for its fields or its pace, whatever lifetime the origin gives them. */
const ABOUT_THE_CLIENT = new Set([401, 403, 406, 407, 408, 411, 412, 413, 415, 417, 428, 429, 431]);
/** Servers answer 400 to a header that they find too long. None finds one of this size too long. */
const MODEST_HEADER_BYTES = 4096;
const FORBID_STALE = ['must-revalidate', 'proxy-revalidate', 'no-cache', 's-maxage'];

/** Every reason why a response goes to one viewer only. */
export const uncacheableReasonSchema = z.enum([
  'method',
  'authorization',
  'no-store',
  'private',
  'set-cookie',
  'vary',
  'status',
  'no-freshness',
  'no-validator',
  'range',
  'degraded',
  'rule',
]);

/** In milliseconds. The last three count from the end of the lifetime. */
export const freshnessSchema = z.object({
  lifetime: z.number(),
  whileRevalidating: z.number(),
  ifError: z.number(),
  ifUnreachable: z.number(),
  /** Where the lifetime comes from. Absent if an edge of format 1 has stored the object or passed it on. */
  basis: z.enum(['stated', 'assumed']).optional().catch(undefined),
  /** Of media with an assumed lifetime: see `Evidence`. */
  unchangedFor: z.number().optional(),
  /** The object may be shared with, and between, requests that have Authorization. */
  isPublic: z.boolean().optional().catch(undefined),
});

export type UncacheableReason = z.output<typeof uncacheableReasonSchema>;
export type Freshness = z.output<typeof freshnessSchema>;

/** Whether the response is one viewer's own, as opposed to one that the edge merely can't keep. */
export const isPersonal = (reason: UncacheableReason | undefined): boolean =>
  reason === 'authorization' || reason === 'set-cookie' || reason === 'private' || reason === 'no-store';

/** How far the edge may go where the origin states no lifetime. `revalidation` keeps a copy, but asks on behalf of each viewer. */
export type Guess = 'lifetime' | 'revalidation' | 'nothing';

export interface CachePolicy {
  freshness: Freshness;
  /** On arrival, in milliseconds. */
  age: number;
  /** The lifetime is the edge's own, and downstream caches must be told so. */
  capped: boolean;
}

interface Response extends Evidence {
  status: number;
  length: number | undefined;
  headers: Fields;
  cookies: readonly string[];
  sentAt: number;
}

export function cachePolicyOf(
  response: Response,
  media: MediaInfo,
  guess: Guess,
  now: number,
): CachePolicy | UncacheableReason {
  const { status, headers } = response;
  const directives = new Directives(headers);
  if (directives.has('no-store')) return 'no-store';
  if (directives.has('private')) return 'private';
  if (namesIn(headers.vary).includes('*') || isBroadcast(headers)) return 'vary';
  if (status === 206 || status === 304 || status === 416) return 'status';
  if (directives.has('must-understand') && !CACHEABLE_BY_DEFAULT.has(status)) return 'status';

  const date = parseHttpDate(headers.date) ?? now;
  const stated = statedLifetime(directives, headers, date);
  if (response.cookies.length > 0 && !stated) return 'set-cookie';
  const cap = longestLifetime(response, media);
  if (cap !== undefined)
    return { freshness: never(Math.min(stated ?? cap, cap), 'stated'), age: 0, capped: true };

  if (stated === undefined && status === 200 && (media.kind === 'media' || media.kind === 'index')) {
    const freshness = withGrace(mediaLifetime(media.kind, headers, response), 'assumed', directives, DAY_MS);
    freshness.unchangedFor = response.unchangedFor;
    // The Age that a cache at the origin gives would use up so short a lifetime on arrival.
    return { freshness, age: 0, capped: false };
  }

  const lifetime = stated ?? assumedLifetime(response, directives, guess, date);
  if (lifetime === undefined) return 'no-freshness';
  const age = stated === undefined ? statedAge(headers) : ageOnArrival(response, date, now);
  const basis = stated === undefined ? 'assumed' : 'stated';
  return { freshness: withGrace(lifetime, basis, directives), age, capped: false };
}

export const statesLifetime = (headers: Fields): boolean =>
  statedLifetime(new Directives(headers), headers, 0) !== undefined;

/** Whether the lifetime is the time from Date to Expires, for a cache that reads only Cache-Control. */
export function dependsOnDate({ expires, 'cache-control': control = '' }: Fields): boolean {
  return expires !== undefined && !new Directives({ 'cache-control': control }).has('max-age');
}

/** Says in Cache-Control what Date and Expires say, so that Date may move. */
export function withMaxAge(headers: Fields): Fields {
  const [date, expires] = [parseHttpDate(headers.date), parseHttpDate(headers.expires)];
  const seconds = date === undefined || expires === undefined ? 0 : Math.max(0, expires - date) / 1000;
  const control = [headers['cache-control'], `max-age=${seconds}`].filter(Boolean).join(', ');
  return { ...headers, 'cache-control': control };
}

/** RFC 9111, 3.5. A refusal or a redirect is seldom the same with credentials as without, whatever it says. */
export function isPublic(
  { status, headers }: Pick<Response, 'status' | 'headers'>,
  { lifetime }: Freshness,
): boolean {
  if (status !== 200 || lifetime === 0) return false;
  const directives = new Directives(headers);
  if (directives.has('public') || directives.has('s-maxage')) return true;
  return directives.has('must-revalidate') && statesLifetime(headers);
}

export function forbidsSharing(headers: Fields): boolean {
  const directives = new Directives(headers);
  return directives.has('no-store') || directives.has('private');
}

/** A radio server mixes titles into the audio for listeners who send Icy-MetaData, and sends no Vary for it. */
export const isBroadcast = (headers: Fields): boolean =>
  Object.keys(headers).some((name) => name.startsWith('icy-'));

/** Whether another viewer's request for the URL might well have succeeded. */
export function blamesClient(status: number, request: IncomingHttpHeaders): boolean {
  if (status !== 400) return ABOUT_THE_CLIENT.has(status);
  return JSON.stringify(request).length > MODEST_HEADER_BYTES;
}

/** Whatever the origin says. */
function longestLifetime({ status, length }: Response, media: MediaInfo): number | undefined {
  if (status === 404 || (media.kind === 'media' && length === 0)) return NOT_YET_THERE_MS;
  return media.kind === 'live' ? media.segmentMs / 2 : undefined;
}

function statedLifetime(directives: Directives, { expires }: Fields, date: number): number | undefined {
  if (directives.has('no-cache')) return 0;
  const maxAge = directives.duration('s-maxage') ?? directives.duration('max-age');
  if (maxAge !== undefined || directives.targeted || expires === undefined) return maxAge;
  return Math.max(0, (parseHttpDate(expires) ?? date) - date);
}

/** RFC 9111, 5.1: only the first value counts, and only if it is a whole number. Parameters are passed over. */
function statedAge({ age = '' }: Fields): number {
  const [first = ''] = age.split(/[,;]/, 1);
  return parseSeconds(first.trim()) ?? 0;
}

/** RFC 9111, 4.2.3. */
function ageOnArrival({ headers, sentAt }: Response, date: number, now: number): number {
  // Date counts whole seconds, and so must the clock that it is compared with.
  const byDate = now - (now % 1000) - date;
  return Math.max(byDate, statedAge(headers) + now - sentAt);
}

function assumedLifetime({ status, headers }: Response, directives: Directives, guess: Guess, date: number) {
  // A failure is not kept, but the requests that waited for it needn't each repeat it.
  if (!CACHEABLE_BY_DEFAULT.has(status) && !directives.has('public')) return status >= 500 ? 0 : undefined;
  if (guess === 'nothing') return undefined;
  const modified = parseHttpDate(headers['last-modified']);
  if (modified === undefined) return headers.etag ? 0 : undefined;
  if (guess === 'revalidation') return 0;
  return Math.min(DAY_MS, Math.max(0, date - modified) * SHARE_OF_TIME_UNMODIFIED);
}

function never(lifetime: number, basis: Freshness['basis']): Freshness {
  return { lifetime, whileRevalidating: 0, ifError: 0, ifUnreachable: 0, basis };
}

/** `onFailure` is for how long a stale copy stands in for a failing origin that has set no limit. */
function withGrace(
  lifetime: number,
  basis: Freshness['basis'],
  directives: Directives,
  onFailure?: number,
): Freshness {
  const forbidden = FORBID_STALE.filter((name) => directives.has(name));
  // Origins pair s-maxage with the stale directives on purpose, so alone it only removes the default.
  if (forbidden.some((name) => name !== 's-maxage')) return never(lifetime, basis);
  const ifError = directives.duration('stale-if-error') ?? onFailure;
  return {
    lifetime,
    whileRevalidating: directives.duration('stale-while-revalidate') ?? 0,
    ifError: ifError ?? 0,
    ifUnreachable: ifError ?? (forbidden.length === 0 && lifetime > 0 ? DEFAULT_IF_UNREACHABLE_MS : 0),
    basis,
  };
}

/** Replaces whatever the origin told caches with the edge's own lifetime. */
export function declareLifetime(headers: Fields, lifetime: number): Fields {
  const declared = without(headers, ['expires', 'cdn-cache-control', 'surrogate-control']);
  declared['cache-control'] = `max-age=${Math.floor(lifetime / 1000)}`;
  return declared;
}
