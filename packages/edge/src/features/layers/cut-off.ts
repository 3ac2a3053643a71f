// What a viewer gets when the missing layers can't be had.
import { setTimeout as sleep } from 'node:timers/promises';
import { isTrouble } from '../../fill/fetch-span.ts';
import type { Fill } from '../../fill/fill.ts';
import type { Parts } from '../../parts.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Lookup } from '../../request/look-up.ts';
import { staleness } from '../../store/head.ts';
import type { OpenObject } from '../../store/object.ts';
import type { UpstreamResponse } from '../../upstream/response.ts';
import { asDegraded, savesData, sendLayers } from './degraded.ts';
import { MAX_IMAGE_BYTES, mayHaveLayers } from './split.ts';
import { lengthOf, showable, stackOf } from './stack.ts';

/** The wait for an origin that has just timed out, or that a peer could not reach. */
const SHORT_WAIT_MS = 1000;
const SILENCE_MEMORY_MS = 60_000;

/** Named as in `Freshness`, which says for how long each excuses a stale answer. */
type Trouble = 'ifError' | 'ifUnreachable';

/**
 * Waits for the whole of a fill of missing layers, and sends the layers at hand if it fails. Resolves with whether it
 * has answered. A part of a degraded file would be of no use, so a Range gets the failure.
 */
export async function degradeIfCutOff(
  parts: Parts,
  context: RequestContext,
  found: Lookup,
  fill: Fill,
  isOwn: boolean,
) {
  const { object } = found;
  if (context.ranges || found.missing === undefined || lowerLayers(context, object).length === 0)
    return false;
  const ending = troubleOf(parts, fill);
  const isSilent = performance.now() < (parts.layers.silentUntil.get(context.request.service.id) ?? 0);
  const isHurried = isSilent && mayServe(parts, object, 'ifUnreachable');
  const trouble = await (isHurried ? Promise.race([ending, shortWait('ifUnreachable' as const)]) : ending);
  const layers = lowerLayers(context, object);
  if (!trouble || layers.length === 0 || !mayServe(parts, object, trouble)) return false;

  const { reply } = context;
  const { cacheStatus } = reply;
  reply.cacheStatus = asDegraded(cacheStatus);
  try {
    if (await sendLayers(parts, context, object, layers)) parts.layers.degraded['origin-down']++;
    else reply.cacheStatus = cacheStatus;
    return reply.status !== 0;
  } finally {
    if (isOwn && reply.status !== 0)
      void fill.outcome.then((outcome) => outcome.kind === 'uncacheable' && outcome.response.close());
  }
}

/** A peer may just be cut off from the origin, so its degraded answer is used only if this edge has no better luck. */
export async function preferOrigin(
  degraded: UpstreamResponse,
  fromOrigin: Promise<UpstreamResponse>,
): Promise<UpstreamResponse> {
  const arrival = fromOrigin.then(async (response) => {
    if (isTrouble(response.status)) return undefined;
    await response.peek(MAX_IMAGE_BYTES);
    return response;
  });
  const full = await Promise.race([arrival.catch(() => undefined), shortWait(undefined)]);
  if (full) {
    degraded.close();
    return full;
  }
  fromOrigin.then(
    (late) => late.close(),
    () => {},
  );
  return degraded;
}

const shortWait = <Value>(value: Value) => sleep(SHORT_WAIT_MS, value, { ref: false });

function lowerLayers(context: RequestContext, object: OpenObject) {
  const layers = showable(stackOf(object), savesData(context));
  return lengthOf(layers) === object.head.length ? [] : layers;
}

function mayServe({ store, purges }: Parts, object: OpenObject, trouble: Trouble): boolean {
  const { head } = object;
  return (
    store.isListed(object) && !purges.covers(head) && staleness(head, Date.now()) < head.freshness[trouble]
  );
}

async function troubleOf({ layers: { silentUntil } }: Parts, fill: Fill): Promise<Trouble | undefined> {
  const outcome = await fill.outcome;
  if (outcome.kind === 'object' && mayHaveLayers(outcome.object.head)) {
    fill.want(Infinity);
    while (!fill.hasEnded) await fill.progress.next();
  }
  const failure = outcome.kind === 'failed' ? outcome.error : fill.failure;
  if (failure?.status === 504)
    silentUntil.set(fill.request.service.id, performance.now() + SILENCE_MEMORY_MS);
  else if (!failure) silentUntil.delete(fill.request.service.id);
  if (failure || outcome.kind === 'failed' || outcome.response.note?.unshared === 'degraded')
    return 'ifUnreachable';
  return isTrouble(outcome.response.status) ? 'ifError' : undefined;
}
