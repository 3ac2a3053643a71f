// The first half of a fill: from the request upstream to the decision on what its response is.

import type { CacheRequest } from '../http/cache-request.ts';
import { dependsOnPage } from '../http/cors.ts';
import { isTrouble } from '../http/errors.ts';
import type { UncacheableReason } from '../http/freshness.ts';
import { parseContentRange, type Span } from '../http/ranges.ts';
import { conditionsFor } from '../http/validators.ts';
import { variantOf } from '../http/vary.ts';
import { isPlaylist } from '../media/file-types.ts';
import { copyHead, type Head, staleness } from '../store/head.ts';
import { withoutRules } from '../store/lifetime-rules.ts';
import { type OpenObject, SLICE_BYTES, spanOfSlice } from '../store/object.ts';
import { isMisjudged, needsOwnCors } from '../store/sharing.ts';
import type { Store } from '../store/store.ts';
import type { UpstreamFetch } from '../upstream/fetch.ts';
import { pageOf } from '../upstream/request-fields.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import { describe, describeAgain } from './describe.ts';
import { followIfGrowing } from './fetch-growing.ts';
import { type Fetch, fetchSpan } from './fetch-span.ts';
import { fetchVersion } from './fetch-version.ts';
import { revalidation } from './revalidation.ts';

/** Without a validator an object can only be fetched whole. A seek does that up to this size. */
const MAX_WHOLE_FOR_SEEK_BYTES = 8 * SLICE_BYTES;
/** The same where the validators keep changing. Such a fetch runs to its end, since it can't be taken up again. */
const MAX_WHOLE_IF_ERRATIC_BYTES = 64 * SLICE_BYTES;

export interface FillSpec {
  /** Absent for the whole object. */
  slice?: number | undefined;
  /** The request wants every byte, even if the fill starts with one slice. */
  wantsAll?: boolean;
  /** The fill brings everything at once, whether or not a request waits for it. */
  isEager?: boolean;
  /** The object that the slice is missing from. */
  partial?: OpenObject | undefined;
  /** The object that has outlived its freshness. */
  stale?: OpenObject | undefined;
  /** Gets the whole object in a feature's own way, in place of a plain GET. */
  fetchWhole?(fetch: Fetch): Promise<UpstreamResponse>;
}

export type Opening =
  /** `span` is what the fill will bring, and `position` where the response's body starts. */
  | {
      kind: 'object';
      object: OpenObject;
      response: UpstreamResponse;
      span: Span;
      position: number;
      isEager?: boolean | undefined;
    }
  | { kind: 'uncacheable'; reason: UncacheableReason; response: UpstreamResponse };

/** The caller must `unpin` the object. */
export async function open(
  store: Store,
  request: CacheRequest,
  upstreamFetch: UpstreamFetch,
  spec: FillSpec,
): Promise<Opening> {
  const viaPeers = await attempt(store, request, upstreamFetch, spec, (fields) =>
    upstreamFetch.fetch(fields, spec.partial?.head.version),
  );
  const told = viaPeers.response.note?.object;
  if (viaPeers.kind === 'uncacheable' || !told) return viaPeers;
  const { head } = viaPeers.object;
  const isPurged = store.purges.covers({ ...head, purgeSeq: told.purgeSeq });
  const isWrong = isPurged || isMisjudged(head);
  const isOverdue =
    withoutRules(head).freshness.lifetime < told.freshness.lifetime && staleness(head, Date.now()) >= 0;
  if (!isWrong && !isOverdue) return viaPeers;
  // The peer has yet to hear of a purge, shares what it should not, or keeps media for as long as format 1 did.
  const stale = !isWrong && viaPeers.object === spec.stale ? spec.stale : undefined;
  viaPeers.response.close();
  store.unpin(viaPeers.object);
  return attempt(store, request, upstreamFetch, { ...spec, stale }, (fields) =>
    upstreamFetch.fetchFromOrigin(fields),
  );
}

async function attempt(
  store: Store,
  request: CacheRequest,
  upstreamFetch: UpstreamFetch,
  spec: FillSpec,
  fetch: Fetch,
): Promise<Opening> {
  const purgeSeq = store.purges.seq;
  const conditions = spec.stale && revalidation(spec.stale);
  const asked = spec.slice === undefined ? undefined : spanOfSlice(spec.slice, spec.partial?.head.length);
  const ask = async () => {
    const first = await (spec.fetchWhole?.(fetch) ??
      fetchSpan((fields) => fetch({ ...fields, ...conditions }), asked));
    return asked ? followIfGrowing(fetch, asked, first) : first;
  };
  const wanted = asked && (spec.partial?.head ?? { version: request.route?.version });
  const { response, isErratic } = await fetchVersion(ask, wanted ?? {});
  const again = (changes: FillSpec) => {
    response.close();
    return attempt(store, request, upstreamFetch, { ...spec, ...changes }, fetch);
  };

  if (response.status === 304 && spec.stale && conditions) {
    const head = describeAgain(request, spec.stale.head, response, purgeSeq);
    if (typeof head !== 'string') return renewed(store, spec.stale, forPage(store, request, head), response);
    store.remove(spec.stale);
    return again({ stale: undefined });
  }

  if (response.status === 416 && spec.slice) {
    // The first slice tells the length and version, which decide If-Range and the request's other ranges.
    const first = await attempt(store, request, upstreamFetch, { ...spec, slice: 0 }, fetch).catch(
      (error) => {
        response.close();
        throw error;
      },
    );
    (first.kind === 'object' ? response : first.response).close();
    return first.kind === 'object' ? first : { ...first, response };
  }

  const part =
    asked && response.status === 206 ? parseContentRange(response.headers['content-range']) : undefined;
  if (asked && response.status === 206 && !(part && part.start <= asked.start && asked.start < part.end)) {
    return { kind: 'uncacheable', reason: 'range', response };
  }
  const isFragment = part !== undefined && part.end - part.start < part.length;
  if (isFragment && !response.peer && isPlaylist(request.path, response.headers['content-type'])) {
    return again({ slice: undefined });
  }
  if (isFragment && isErratic) {
    if (part.length > MAX_WHOLE_IF_ERRATIC_BYTES) return uncacheable(store, spec, 'no-validator', response);
    return again({ slice: undefined, isEager: true });
  }

  const head = await describe(request, response, part?.length, purgeSeq, store.find(request)?.head);
  const reason = typeof head === 'string' ? head : isFragment && !head.version ? 'no-validator' : undefined;
  if (reason === 'no-validator' && part && (spec.wantsAll || part.length <= MAX_WHOLE_FOR_SEEK_BYTES)) {
    return again({ slice: undefined });
  }
  if (typeof head === 'string' || reason) return uncacheable(store, spec, reason ?? 'private', response);

  const object = store.adopt(
    request,
    forPage(store, request, head),
    upstreamFetch.piece.content,
    isWorthKeeping(store, spec, head),
  );
  if (!isTrouble(head.status)) retire(store, spec, object);
  const length = head.length ?? Infinity;
  const span =
    asked && part ? { start: asked.start, end: Math.min(asked.end, length) } : { start: 0, end: length };
  return { kind: 'object', object, response, span, position: part?.start ?? 0, isEager: spec.isEager };
}

/**
 * Makes the head a variant for the page that asked, if its CORS fields may not hold for other pages. An application
 * may also copy Origin into a document, where one viewer's choice must not reach the others.
 */
function forPage(store: Store, request: CacheRequest, head: Head): Head {
  const mayReflectPage = head.kind === 'other' && pageOf(request.headers) !== undefined;
  if (!mayReflectPage && !dependsOnPage(head.headers) && !needsOwnCors(request, store.variants(request)))
    return head;
  const varies = [...head.varies, 'origin'];
  return copyHead(head, { varies, variant: variantOf(varies, request.headers) });
}

function renewed(store: Store, object: OpenObject, head: Head, response: UpstreamResponse): Opening {
  store.pin(object);
  store.renew(object, head);
  return { kind: 'object', object, response, span: { start: Infinity, end: Infinity }, position: 0 };
}

function uncacheable(
  store: Store,
  spec: FillSpec,
  reason: UncacheableReason,
  response: UpstreamResponse,
): Opening {
  if (response.status < 400 && reason !== 'degraded') retire(store, spec, undefined);
  return { kind: 'uncacheable', reason, response };
}

/** The origin has answered with something else, so the stored object is no longer its word. */
function retire(store: Store, { stale, partial }: FillSpec, successor: OpenObject | undefined): void {
  const stored = stale ?? partial;
  if (stored && stored !== successor) store.remove(stored);
}

function isWorthKeeping({ purges }: Store, { stale, partial }: FillSpec, head: Head): boolean {
  if (purges.covers(head) || (isTrouble(head.status) && (stale ?? partial))) return false;
  const { lifetime, whileRevalidating, ifError } = head.freshness;
  if (lifetime + whileRevalidating + ifError > 0) return true;
  return head.status === 200 && head.kind !== 'live' && conditionsFor(head.headers) !== undefined;
}
