// What a viewer gets when the missing layers can't be had.

import { setTimeout as sleep } from 'node:timers/promises';
import type { Fill } from '../../fill/fill.ts';
import { isTrouble } from '../../http/errors.ts';
import type { RequestContext } from '../../request/context.ts';
import type { PendingFill } from '../../request/hooks.ts';
import { staleness } from '../../store/head.ts';
import type { OpenObject } from '../../store/object.ts';
import type { Store } from '../../store/store.ts';
import { SHORT_WAIT_MS } from '../../upstream/degraded.ts';
import { asDegraded, savesData, sendLayers } from './degraded.ts';
import type { LayeredCache } from './layered-cache.ts';
import { mayHaveLayers } from './split.ts';
import { lengthOf, showable, stackOf } from './stack.ts';

const SILENCE_MEMORY_MS = 60_000;

/** Named as in `Freshness`, which says for how long each excuses a stale answer. */
type Trouble = 'ifError' | 'ifUnreachable';

/**
 * Waits for the whole of a fill of missing layers, and sends the layers at hand if it fails. Resolves with whether it
 * has answered. A part of a degraded file would be of no use, so a Range gets the failure.
 */
export async function degradeIfCutOff(
  layered: LayeredCache,
  context: RequestContext,
  { found, fill, isOwn }: PendingFill,
) {
  const { store } = layered;
  const { object } = found;
  if (context.ranges || found.missing === undefined || lowerLayers(context, object).length === 0)
    return false;
  const ending = troubleOf(layered, fill);
  const isSilent = performance.now() < (layered.silentUntil.get(context.request.service.id) ?? 0);
  const isHurried = isSilent && mayServe(store, object, 'ifUnreachable');
  const trouble = await (isHurried
    ? Promise.race([ending, sleep(SHORT_WAIT_MS, 'ifUnreachable' as const, { ref: false })])
    : ending);
  const layers = lowerLayers(context, object);
  if (!trouble || layers.length === 0 || !mayServe(store, object, trouble)) return false;

  const { reply } = context;
  const { cacheStatus } = reply;
  reply.cacheStatus = asDegraded(cacheStatus);
  try {
    if (await sendLayers(store, context, object, layers)) layered.degraded['origin-down']++;
    else reply.cacheStatus = cacheStatus;
    return reply.status !== 0;
  } finally {
    if (isOwn && reply.status !== 0)
      void fill.outcome.then((outcome) => outcome.kind === 'uncacheable' && outcome.response.close());
  }
}

function lowerLayers(context: RequestContext, object: OpenObject) {
  const layers = showable(stackOf(object), savesData(context));
  return lengthOf(layers) === object.head.length ? [] : layers;
}

function mayServe(store: Store, object: OpenObject, trouble: Trouble): boolean {
  const { head } = object;
  return (
    store.isListed(object) &&
    !store.purges.covers(head) &&
    staleness(head, Date.now()) < head.freshness[trouble]
  );
}

async function troubleOf({ silentUntil }: LayeredCache, fill: Fill): Promise<Trouble | undefined> {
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
