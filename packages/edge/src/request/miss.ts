// A request that the store can't answer joins a fill or starts one, and is answered by its outcome.

import { inTurn } from '../concurrency/turns.ts';
import type { Fill, Outcome } from '../fill/fill.ts';
import type { FillSpec } from '../fill/open.ts';
import type { Forward } from '../http/cache-status.ts';
import { isPersonal, type UncacheableReason } from '../http/freshness.ts';
import { formatRange } from '../http/ranges.ts';
import { variantOf } from '../http/vary.ts';
import { type Head, staleness } from '../store/head.ts';
import { type OpenObject, spanOfSlice } from '../store/object.ts';
import { mayJoin, needsOwnCors, suitsCredentials } from '../store/sharing.ts';
import type { Store } from '../store/store.ts';
import { OverShare } from '../upstream/fetch-pools.ts';
import { fieldsToFill } from '../upstream/request-fields.ts';
import type { Cache } from './cache.ts';
import type { RequestContext } from './context.ts';
import { deliver } from './deliver.ts';
import { specFor, startOf } from './fill-spec.ts';
import type { Lookup } from './look-up.ts';
import { pass, relay } from './pass.ts';
import { cutToRequest } from './private-part.ts';

/** What a request has learned from a fill that it could not share. */
export interface Retry {
  alone: boolean;
  varies: readonly string[];
}

/** Resolves with a Retry if the request is still unanswered, and should be looked up again. */
export async function miss(
  cache: Cache,
  context: RequestContext,
  found: Lookup | undefined,
  retry?: Retry,
): Promise<Retry | undefined> {
  const { fills, store } = cache;
  const { request, reply } = context;
  const [newest] = store.variants(request);
  const result = whyForward(found, newest !== undefined);
  const spec = specFor(cache, context, found);
  const unshared = fills.lastUncacheable(request);
  if (unshared === 'no-validator' && !spec.wantsAll)
    return void (await pass(cache, context, result, unshared));
  const personal = found ? undefined : whyPass(cache, context, spec, unshared);
  if (personal) return void (await pass(cache, context, result, personal));

  const varies = retry?.varies ?? newest?.head.varies ?? [];
  const joined = retry?.alone || unshared ? undefined : findFill(cache, context, found, spec, varies);
  if (!joined) cache.upstream.pools.requireMemory(request.client);
  const fill = joined ?? fills.start(request, spec);
  reply.cacheStatus = { result, collapsed: joined !== undefined };
  reply.fetchId = joined?.request.id;
  fill.follow();
  if (found) store.pin(found.object);
  try {
    const { whileFilling } = cache.hooksOf(request.service);
    if (whileFilling && found && (await whileFilling(context, { found, fill, isOwn: !joined }))) return;
    const outcome = await fill.outcome;
    if (joined && outcome.kind === 'failed' && outcome.error instanceof OverShare)
      return { alone: true, varies };
    if (found && mayServeStale(store, found, outcome)) {
      return await serveStale(cache, context, found, outcome, !joined);
    }
    if (outcome.kind === 'failed') throw outcome.error;
    if (!joined) return await answerOwn(cache, context, fill, spec, outcome, result);
    if (outcome.kind === 'uncacheable') return { alone: true, varies };
    const answer = () => answerJoined(cache, context, fill, outcome.object);
    return await (fill.isCrowded ? inTurn(answer) : answer());
  } finally {
    fill.unfollow();
    if (found) store.unpin(found.object);
  }
}

/** A fill drops a request's conditions and widens its range, which is a waste if nobody else may have the answer. */
function whyPass(
  { fills }: Cache,
  { request, ranges }: RequestContext,
  { slice }: FillSpec,
  unshared: UncacheableReason | undefined,
): UncacheableReason | undefined {
  const { headers, route } = request;
  if (route) return undefined;
  const isConditional = () => Object.keys(headers).some((name) => name.startsWith('if-'));
  if (headers.authorization !== undefined && (unshared || isConditional()))
    return unshared ?? 'authorization';
  if (slice === undefined) return undefined;
  if (isPersonal(unshared)) return unshared;
  const isInSlice = ranges?.every((range) => 'end' in range && range.end <= spanOfSlice(slice).end);
  return ranges && !isInSlice ? fills.lastPrivateInContent(request) : undefined;
}

function whyForward(found: Lookup | undefined, hasVariants: boolean): Forward {
  if (found) return found.state === 'fresh' ? 'partial' : 'stale';
  return hasVariants ? 'vary-miss' : 'uri-miss';
}

/** Renews an object that is being served stale, unless a fill is already at it. */
export function revalidate(cache: Cache, context: RequestContext, found: Lookup): void {
  const spec = specFor(cache, context, found);
  if (!cache.fills.find(context.request, startOf(spec), () => true))
    cache.fills.startAhead(context.request, spec);
}

function findFill(
  cache: Cache,
  { request }: RequestContext,
  found: Lookup | undefined,
  spec: FillSpec,
  varies: readonly string[],
) {
  const variant = variantOf(varies, request.headers);
  const position = found?.state === 'fresh' ? (found.missing ?? 0) : startOf(spec);
  return cache.fills.find(request, position, (fill) => {
    if (fill.outdated || variantOf(varies, fill.request.headers) !== variant) return false;
    if (!fill.object) return !cache.store.purges.mayCover(request, fill.purgeSeq);
    // A segment that is still being encoded is as new as can be, whatever its lifetime.
    const { kind, length } = fill.object.head;
    return (
      (fill.object === found?.object && found.state === 'fresh') || (kind === 'media' && length === undefined)
    );
  });
}

/** Whether another request's response, of the right variant, will do for this one. */
function mayShare(store: Store, { request }: RequestContext, fill: Fill, head: Head): boolean {
  if (!suitsCredentials(request, head)) return false;
  if (!head.varies.includes('origin') && needsOwnCors(request, store.variants(request))) return false;
  const expected = request.route?.version;
  if (expected && expected !== head.version && expected !== fill.request.route?.version) return false;
  return (
    !store.purges.covers(head) &&
    mayJoin(head, fieldsToFill(fill.request.headers), fieldsToFill(request.headers))
  );
}

/** Answers from another request's fill, or says why its object won't do. */
async function answerJoined(cache: Cache, context: RequestContext, fill: Fill, object: OpenObject) {
  const { variant, varies } = object.head;
  if (variant !== variantOf(varies, context.request.headers)) return { alone: false, varies };
  if (!mayShare(cache.store, context, fill, object.head)) return { alone: true, varies };
  await deliver(cache, context, { object, fill });
  return undefined;
}

async function answerOwn(
  cache: Cache,
  context: RequestContext,
  fill: Fill,
  spec: FillSpec,
  outcome: Exclude<Outcome, { kind: 'failed' }>,
  result: Forward,
): Promise<undefined> {
  const { response } = outcome;
  const detail: UncacheableReason | undefined = outcome.kind === 'uncacheable' ? outcome.reason : undefined;
  context.reply.cacheStatus = { result, beyond: response.beyond, ...(detail && { detail }) };
  if (outcome.kind === 'object') {
    context.reply.cmsdBeyond = response.cmsd;
    await deliver(cache, context, { object: outcome.object, fill, cookies: response.cookies });
  } else if (answersRequest(context, spec, response.status)) {
    await relay(cache, context, response, outcome.reason);
  } else {
    const span = isPersonal(outcome.reason) ? cutToRequest(context, response) : undefined;
    if (span) return void (await relay(cache, context, response, outcome.reason, span));
    response.close();
    await pass(cache, context, result, outcome.reason);
  }
  return undefined;
}

/** A fill asks for a whole slice, which is seldom the range that the request wants. */
function answersRequest({ request }: RequestContext, { slice }: FillSpec, status: number): boolean {
  if (slice === undefined || (status !== 206 && status !== 416)) return true;
  return (
    request.headers.range === formatRange(spanOfSlice(slice)) && request.headers['if-range'] === undefined
  );
}

function mayServeStale(
  { purges }: Store,
  { object: { head }, missing, state }: Lookup,
  outcome: Outcome,
): boolean {
  if (missing !== undefined || state === 'fresh' || purges.covers(head)) return false;
  const { ifError, ifUnreachable } = head.freshness;
  const isCutOff = outcome.kind === 'failed' || outcome.response.note?.unshared === 'degraded';
  const grace = isCutOff ? ifUnreachable : outcome.response.status >= 500 ? ifError : 0;
  return grace > 0 && staleness(head, Date.now()) < grace;
}

async function serveStale(
  cache: Cache,
  context: RequestContext,
  { object }: Lookup,
  outcome: Outcome,
  isOwn: boolean,
) {
  if (isOwn && outcome.kind === 'uncacheable') outcome.response.close();
  context.reply.cacheStatus = { result: 'stale', detail: 'served-stale', collapsed: !isOwn };
  await deliver(cache, context, { object });
  return undefined;
}
