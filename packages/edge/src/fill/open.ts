// The first half of a fill: from the request upstream to the decision on what its response is.

import type { Fields } from '../http/fields.ts';
import type { Unshared } from '../http/freshness.ts';
import { parseContentRange, type Span } from '../http/ranges.ts';
import { conditionsFor } from '../http/validators.ts';
import { fetchAboveLayers } from '../layers/missing-layers.ts';
import { isPlaylist } from '../media/nature.ts';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import type { Head } from '../store/head.ts';
import { type OpenObject, SLICE_BYTES, spanOfSlice } from '../store/object.ts';
import { isMisjudged } from '../store/sharing.ts';
import type { Incoming } from '../upstream/incoming.ts';
import type { Trip } from '../upstream/trip.ts';
import { describe, describeAgain } from './describe.ts';
import { type Fetch, fetchSpan, isTrouble } from './fetch-span.ts';

/** Without a validator an object can only be fetched whole. A seek does that up to this size. */
const MAX_WHOLE_FOR_SEEK_BYTES = 8 * SLICE_BYTES;

export interface Wish {
  /** Absent for the whole object. */
  slice?: number | undefined;
  /** The request wants every byte, even if the fill starts with one slice. */
  wantsAll?: boolean;
  /** The object that the slice is missing from. */
  partial?: OpenObject | undefined;
  /** The object that has outlived its freshness. */
  stale?: OpenObject | undefined;
  /** The image whose lower layers need not be fetched. */
  layered?: OpenObject | undefined;
}

export type Opening =
  /** `span` is what the fill will bring, and `position` where the response's body starts. */
  | { kind: 'object'; object: OpenObject; incoming: Incoming; span: Span; position: number }
  | { kind: 'unshared'; reason: Unshared; incoming: Incoming };

/** The caller must `leave` the object. */
export async function open(parts: Parts, ask: Ask, trip: Trip, wish: Wish): Promise<Opening> {
  const viaPeers = await attempt(parts, ask, trip, wish, (fields) =>
    trip.fetch(fields, wish.partial?.head.version),
  );
  const told = viaPeers.incoming.note?.object;
  if (viaPeers.kind === 'unshared' || !told) return viaPeers;
  const { service, target, headers } = viaPeers.object.head;
  const isPurged = parts.purges.covers({ service, target, headers, purgeSeq: told.purgeSeq });
  if (!isPurged && !isMisjudged(viaPeers.object.head)) return viaPeers;
  // The peer has yet to hear of a purge, or shares what it should not.
  viaPeers.incoming.close();
  parts.store.leave(viaPeers.object);
  return attempt(parts, ask, trip, { ...wish, stale: undefined }, (fields) => trip.fetchFromOrigin(fields));
}

async function attempt(parts: Parts, ask: Ask, trip: Trip, wish: Wish, fetch: Fetch): Promise<Opening> {
  const purgeSeq = parts.purges.seq;
  const conditions = wish.stale && revalidation(wish.stale);
  const asked = wish.slice === undefined ? undefined : spanOfSlice(wish.slice, wish.partial?.head.length);
  const incoming = await (wish.layered
    ? fetchAboveLayers(parts, wish.layered, fetch)
    : fetchSpan((fields) => fetch({ ...fields, ...conditions }), asked));
  const again = (changes: Wish) => {
    incoming.close();
    return attempt(parts, ask, trip, { ...wish, ...changes }, fetch);
  };

  if (incoming.status === 304 && wish.stale && conditions) {
    const head = describeAgain(ask, wish.stale.head, incoming, purgeSeq);
    if (typeof head !== 'string') return renewed(parts, wish.stale, head, incoming);
    parts.store.remove(wish.stale);
    return again({ stale: undefined });
  }

  if (incoming.status === 416 && wish.slice) {
    // The first slice tells the length and version, which decide If-Range and the request's other ranges.
    const first = await attempt(parts, ask, trip, { ...wish, slice: 0 }, fetch).catch((error) => {
      incoming.close();
      throw error;
    });
    (first.kind === 'object' ? incoming : first.incoming).close();
    return first.kind === 'object' ? first : { ...first, incoming };
  }

  const part =
    asked && incoming.status === 206 ? parseContentRange(incoming.headers['content-range']) : undefined;
  if (asked && incoming.status === 206 && !(part && part.start <= asked.start && asked.start < part.end)) {
    return { kind: 'unshared', reason: 'range', incoming };
  }
  const isFragment = part !== undefined && part.end - part.start < part.length;
  if (isFragment && !incoming.peer && isPlaylist(ask.path, incoming.headers['content-type'])) {
    return again({ slice: undefined });
  }

  const head = await describe(ask, incoming, part?.length, purgeSeq);
  const reason = typeof head === 'string' ? head : isFragment && !head.version ? 'no-validator' : undefined;
  if (reason === 'no-validator' && part && (wish.wantsAll || part.length <= MAX_WHOLE_FOR_SEEK_BYTES)) {
    return again({ slice: undefined });
  }
  if (typeof head === 'string' || reason) return unshared(parts, wish, reason ?? 'private', incoming);

  const object = parts.store.adopt(ask, head, trip.piece.content, isWorthKeeping(parts, wish, head));
  if (!isTrouble(head.status)) retire(parts, wish, object);
  const length = head.length ?? Infinity;
  const span =
    asked && part ? { start: asked.start, end: Math.min(asked.end, length) } : { start: 0, end: length };
  return { kind: 'object', object, incoming, span, position: part?.start ?? 0 };
}

/** A 304 is of use only if the missing slices could still be fetched. A live playlist changes too fast for one. */
function revalidation(object: OpenObject): Fields | undefined {
  const { kind, status, version, headers, length = Infinity } = object.head;
  const isUsable = version !== undefined || object.firstMissing([{ start: 0, end: length }]) === undefined;
  return isUsable && status === 200 && kind !== 'live' ? conditionsFor(headers) : undefined;
}

function renewed({ store }: Parts, object: OpenObject, head: Head, incoming: Incoming): Opening {
  store.enter(object);
  store.renew(object, head);
  return { kind: 'object', object, incoming, span: { start: Infinity, end: Infinity }, position: 0 };
}

function unshared(parts: Parts, wish: Wish, reason: Unshared, incoming: Incoming): Opening {
  if (incoming.status < 400 && reason !== 'degraded') retire(parts, wish, undefined);
  return { kind: 'unshared', reason, incoming };
}

/** The origin has answered with something else, so the stored object is no longer its word. */
function retire({ store }: Parts, { stale, partial }: Wish, successor: OpenObject | undefined): void {
  const stored = stale ?? partial;
  if (stored && stored !== successor) store.remove(stored);
}

function isWorthKeeping({ purges }: Parts, { stale, partial }: Wish, head: Head): boolean {
  if (purges.covers(head) || (isTrouble(head.status) && (stale ?? partial))) return false;
  const { lifetime, whileRevalidating, ifError } = head.freshness;
  if (lifetime + whileRevalidating + ifError > 0) return true;
  return head.status === 200 && head.kind !== 'live' && conditionsFor(head.headers) !== undefined;
}
