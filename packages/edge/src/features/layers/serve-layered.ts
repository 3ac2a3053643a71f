import type { Allocation } from '@colorcdn/core';
import type { CacheRequest } from '../../http/cache-request.ts';
import type { RequestContext } from '../../request/context.ts';
import { deliverFound } from '../../request/deliver.ts';
import type { Serve } from '../../request/hooks.ts';
import { lookUp } from '../../request/look-up.ts';
import type { Store } from '../../store/store.ts';
import { saveDataFilter, savesData, sendLayers } from './degraded.ts';
import type { LayeredCache } from './layered-cache.ts';
import { assemble, showable, stackOf } from './stack.ts';

/** Answers from an image's layers where they suffice, and readies all else for the `next` step. */
export async function serveLayered(
  layered: LayeredCache,
  context: RequestContext,
  allocation: Allocation,
  next: Serve,
) {
  const { store } = layered;
  const { request, reply } = context;
  await store.loadHeads(request);
  const found = lookUp(store, context);
  const stack = found ? stackOf(found.object) : [];
  const isFresh = found?.state === 'fresh';
  if (!found || stack.length === 0) {
    if (savesData(context) && !(isFresh && found.missing === undefined))
      reply.addFilter(saveDataFilter(layered, context));
    return next(context);
  }

  const { object, answer } = found;
  const hasBody = answer.spans.length > 0;
  const lower = isFresh && hasBody && savesData(context) ? showable(stack, true) : [];
  const area = layered.touchAll(lower.length > 0 ? lower : stack, allocation);
  store.pin(object);
  try {
    if (lower.length > 0) {
      reply.cacheStatus = { result: 'hit', detail: 'degraded', area };
      if (await sendLayers(store, context, object, lower)) return void layered.degraded['save-data']++;
    }
    if (savesData(context)) reply.addFilter(saveDataFilter(layered, context));
    if (hasBody || !isFresh) await assemble(store.slices, object);
    const ready = lookUp(store, context);
    if (ready?.object !== object || ready.state !== 'fresh' || ready.missing !== undefined)
      return await next(context);
    reply.cacheStatus = { result: 'hit', detail: area };
    await deliverFound(layered.cache, context, ready);
  } finally {
    store.unpin(object);
  }
}

/** For reads without a viewer: during `read`, an image with all its layers is like any other object. */
export async function whileAssembled<Result>(
  store: Store,
  request: CacheRequest,
  read: () => Promise<Result>,
) {
  await store.loadHeads(request);
  const object = store.find(request);
  if (!object) return read();
  store.pin(object);
  try {
    await assemble(store.slices, object);
    return await read();
  } finally {
    store.unpin(object);
  }
}
