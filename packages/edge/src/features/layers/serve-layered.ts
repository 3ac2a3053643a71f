// Where the layered cache joins the life of a request. docs/layers.md describes it.
import type { Allocation } from '@colorcdn/core';
import type { CacheRequest } from '../../http/cache-request.ts';
import type { Parts } from '../../parts.ts';
import type { RequestContext } from '../../request/context.ts';
import { deliverFound } from '../../request/deliver.ts';
import { lookUp } from '../../request/look-up.ts';
import { saveDataFilter, savesData, sendLayers } from './degraded.ts';
import { assemble, showable, stackOf, touchAll } from './stack.ts';

/** Answers from an image's layers where they suffice, and readies all else for the `usual` steps. */
export async function serveLayered(
  parts: Parts,
  context: RequestContext,
  allocation: Allocation,
  usual: (parts: Parts, context: RequestContext) => Promise<void>,
) {
  const { store } = parts;
  const { request, reply } = context;
  await store.loadHeads(request);
  const found = lookUp(parts, context);
  const stack = found ? stackOf(found.object) : [];
  const isFresh = found?.state === 'fresh';
  if (!found || stack.length === 0) {
    if (savesData(context) && !(isFresh && found.missing === undefined))
      reply.editor = saveDataFilter(parts, context);
    return usual(parts, context);
  }

  const { object, answer } = found;
  const hasBody = answer.spans.length > 0;
  const lower = isFresh && hasBody && savesData(context) ? showable(stack, true) : [];
  const area = touchAll(store.slices, lower.length > 0 ? lower : stack, allocation);
  store.pin(object);
  try {
    if (lower.length > 0) {
      reply.cacheStatus = { result: 'hit', detail: 'degraded', area };
      if (await sendLayers(parts, context, object, lower)) return void parts.layers.degraded['save-data']++;
    }
    if (savesData(context)) reply.editor = saveDataFilter(parts, context);
    if (hasBody || !isFresh) await assemble(store.slices, object);
    const ready = lookUp(parts, context);
    if (ready?.object !== object || ready.state !== 'fresh' || ready.missing !== undefined)
      return await usual(parts, context);
    reply.cacheStatus = { result: 'hit', detail: area };
    await deliverFound(parts, context, ready);
  } finally {
    store.unpin(object);
  }
}

/** For reads without a viewer: during `read`, an image with all its layers is like any other object. */
export async function whileAssembled<Result>(
  { store }: Parts,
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
