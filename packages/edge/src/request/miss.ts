// A request that the store can't answer joins a fill or starts one, and is answered by its outcome.

import { contentId, contentName } from '@colorcdn/core';
import type { Fill, Outcome } from '../fill/fill.ts';
import type { Wish } from '../fill/open.ts';
import type { Forward } from '../http/cache-status.ts';
import type { Unshared } from '../http/freshness.ts';
import { formatRange, type WantedRange } from '../http/ranges.ts';
import { variantOf } from '../http/vary.ts';
import { degradeIfCutOff } from '../layers/cut-off.ts';
import { isPlaylist } from '../media/nature.ts';
import type { Parts } from '../parts.ts';
import { type Head, staleness } from '../store/head.ts';
import { type OpenObject, SLICE_BYTES, sliceIndexOf, spanOfSlice } from '../store/object.ts';
import { mayJoin } from '../store/sharing.ts';
import { fieldsToFill } from '../upstream/request-fields.ts';
import { deliver } from './deliver.ts';
import type { Found } from './look-up.ts';
import { pass, relay } from './pass.ts';
import type { Visit } from './visit.ts';

/** What a request has learned from a fill that it could not share. */
export interface Lesson {
  alone: boolean;
  varies: readonly string[];
}

/** Resolves with a lesson if the request is still unanswered, and should be looked up again. */
export async function miss(
  parts: Parts,
  visit: Visit,
  found: Found | undefined,
  lesson?: Lesson,
): Promise<Lesson | undefined> {
  const { fills, store } = parts;
  const { ask, reply } = visit;
  const [newest] = store.variants(ask);
  const result = whyForward(found, newest !== undefined);
  const wish = wishFor(parts, visit, found);
  const unshared = fills.lastUnshared(ask);
  if (unshared === 'no-validator' && !wish.wantsAll) return void (await pass(parts, visit, result, unshared));

  const varies = lesson?.varies ?? newest?.head.varies ?? [];
  const joined = lesson?.alone || unshared ? undefined : findFill(parts, visit, found, wish, varies);
  const fill = joined ?? fills.start(parts, ask, wish);
  reply.handling = { result, collapsed: joined !== undefined };
  fill.follow();
  if (found) store.enter(found.object);
  try {
    if (ask.service.layers && found && (await degradeIfCutOff(parts, visit, found, fill, !joined))) return;
    const outcome = await fill.outcome;
    if (found && mayServeStale(parts, found, outcome)) {
      return await serveStale(parts, visit, found, outcome, !joined);
    }
    if (outcome.kind === 'failed') throw outcome.error;
    if (!joined) return await answerOwn(parts, visit, fill, wish, outcome, result);
    if (outcome.kind === 'unshared') return { alone: true, varies };
    return await answerJoined(parts, visit, fill, outcome.object);
  } finally {
    fill.unfollow();
    if (found) store.leave(found.object);
  }
}

function whyForward(found: Found | undefined, hasVariants: boolean): Forward {
  if (found) return found.state === 'fresh' ? 'partial' : 'stale';
  return hasVariants ? 'vary-miss' : 'uri-miss';
}

/** Renews an object that is being served stale, unless a fill is already at it. */
export function revalidate(parts: Parts, visit: Visit, found: Found): void {
  const wish = wishFor(parts, visit, found);
  if (!parts.fills.find(visit.ask, startOf(wish), () => true)) parts.fills.startAhead(parts, visit.ask, wish);
}

function wishFor({ view }: Parts, { ask, method, ranges }: Visit, found: Found | undefined): Wish {
  const stale = found && found.state !== 'fresh' ? found.object : undefined;
  if (found?.object.head.version && !stale)
    return { slice: sliceIndexOf(found.missing ?? 0), partial: found.object };
  if (isPlaylist(ask.path)) return { stale, wantsAll: true };
  const wantsAll = method === 'GET' && (!ranges || ranges.some(isEverything));
  const isSplit = view.plan?.isSplit(contentId(contentName(ask.service, ask.path)));
  // With If-Range the answer may be the whole object, but more likely the range.
  const [first] = ranges ?? [];
  const start = first && 'start' in first ? first.start : 0;
  const isWhole = method === 'GET' && !ranges && !isSplit;
  return { slice: isWhole ? undefined : sliceIndexOf(start), wantsAll, stale };
}

const isEverything = (range: WantedRange) => 'start' in range && range.start === 0 && range.end === Infinity;
const startOf = ({ slice = 0 }: Wish): number => slice * SLICE_BYTES;

function findFill(
  parts: Parts,
  { ask }: Visit,
  found: Found | undefined,
  wish: Wish,
  varies: readonly string[],
) {
  const variant = variantOf(varies, ask.headers);
  const position = found?.state === 'fresh' ? (found.missing ?? 0) : startOf(wish);
  return parts.fills.find(ask, position, (fill) => {
    if (fill.outdated || variantOf(varies, fill.ask.headers) !== variant) return false;
    if (!fill.object) return !parts.purges.mayCover(ask, fill.purgeSeq);
    // A segment that is still being encoded is as new as can be, whatever its lifetime.
    const { kind, length } = fill.object.head;
    return (
      (fill.object === found?.object && found.state === 'fresh') || (kind === 'media' && length === undefined)
    );
  });
}

/** Whether another request's response, of the right variant, will do for this one. */
function mayShare({ purges }: Parts, { ask }: Visit, fill: Fill, head: Head): boolean {
  const expected = ask.route?.version;
  if (expected && expected !== head.version && expected !== fill.ask.route?.version) return false;
  return !purges.covers(head) && mayJoin(head, fieldsToFill(fill.ask.headers), fieldsToFill(ask.headers));
}

/** Answers from another request's fill, or says why its object won't do. */
async function answerJoined(parts: Parts, visit: Visit, fill: Fill, object: OpenObject) {
  const { variant, varies } = object.head;
  if (variant !== variantOf(varies, visit.ask.headers)) return { alone: false, varies };
  if (!mayShare(parts, visit, fill, object.head)) return { alone: true, varies };
  await deliver(parts, visit, { object, fill });
  return undefined;
}

async function answerOwn(
  parts: Parts,
  visit: Visit,
  fill: Fill,
  wish: Wish,
  outcome: Exclude<Outcome, { kind: 'failed' }>,
  result: Forward,
): Promise<undefined> {
  const { incoming } = outcome;
  const detail: Unshared | undefined = outcome.kind === 'unshared' ? outcome.reason : undefined;
  visit.reply.handling = { result, beyond: incoming.beyond, ...(detail && { detail }) };
  if (outcome.kind === 'object') {
    visit.reply.cmsdBeyond = incoming.cmsd;
    await deliver(parts, visit, { object: outcome.object, fill, cookies: incoming.cookies });
  } else if (answersRequest(visit, wish, incoming.status)) {
    await relay(visit, incoming, outcome.reason);
  } else {
    incoming.close();
    await pass(parts, visit, result, outcome.reason);
  }
  return undefined;
}

/** A fill asks for a whole slice, which is seldom the range that the request wants. */
function answersRequest({ ask }: Visit, { slice }: Wish, status: number): boolean {
  if (slice === undefined || (status !== 206 && status !== 416)) return true;
  return ask.headers.range === formatRange(spanOfSlice(slice)) && ask.headers['if-range'] === undefined;
}

function mayServeStale(
  { purges }: Parts,
  { object: { head }, missing, state }: Found,
  outcome: Outcome,
): boolean {
  if (missing !== undefined || state === 'fresh' || purges.covers(head)) return false;
  const { ifError, ifUnreachable } = head.freshness;
  const isCutOff = outcome.kind === 'failed' || outcome.incoming.note?.unshared === 'degraded';
  const grace = isCutOff ? ifUnreachable : outcome.incoming.status >= 500 ? ifError : 0;
  return grace > 0 && staleness(head, Date.now()) < grace;
}

async function serveStale(parts: Parts, visit: Visit, { object }: Found, outcome: Outcome, isOwn: boolean) {
  if (isOwn && outcome.kind === 'unshared') outcome.incoming.close();
  visit.reply.handling = { result: 'stale', detail: 'served-stale', collapsed: !isOwn };
  await deliver(parts, visit, { object });
  return undefined;
}
