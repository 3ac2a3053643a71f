// Where the layered cache joins the life of a request. docs/layers.md describes it.
import type { Allocation } from '@colorcdn/core';
import type { Parts } from '../parts.ts';
import type { Ask } from '../request/ask.ts';
import { deliverFound } from '../request/deliver.ts';
import { lookUp } from '../request/look-up.ts';
import type { Visit } from '../request/visit.ts';
import { cuttingEditor, savesData, sendLayers } from './degraded.ts';
import { showable, stackOf, touchAll, unfold } from './stack.ts';

/** Answers from an image's layers where they suffice, and readies all else for the `usual` steps. */
export async function serveLayered(
  parts: Parts,
  visit: Visit,
  allocation: Allocation,
  usual: (parts: Parts, visit: Visit) => Promise<void>,
) {
  const { store } = parts;
  const { ask, reply } = visit;
  await store.loadHeads(ask);
  const found = lookUp(parts, visit);
  const stack = found ? stackOf(found.object) : [];
  const isFresh = found?.state === 'fresh';
  if (!found || stack.length === 0) {
    if (savesData(visit) && !(isFresh && found.missing === undefined))
      reply.editor = cuttingEditor(parts, visit);
    return usual(parts, visit);
  }

  const { object, answer } = found;
  const hasBody = answer.spans.length > 0;
  const lower = isFresh && hasBody && savesData(visit) ? showable(stack, true) : [];
  const area = touchAll(store.slices, lower.length > 0 ? lower : stack, allocation);
  store.enter(object);
  try {
    if (lower.length > 0) {
      reply.handling = { result: 'hit', detail: 'degraded', area };
      if (await sendLayers(parts, visit, object, lower)) return void parts.layers.degraded['save-data']++;
    }
    if (savesData(visit)) reply.editor = cuttingEditor(parts, visit);
    if (hasBody || !isFresh) await unfold(store.slices, object);
    const ready = lookUp(parts, visit);
    if (ready?.object !== object || ready.state !== 'fresh' || ready.missing !== undefined)
      return await usual(parts, visit);
    reply.handling = { result: 'hit', detail: area };
    await deliverFound(parts, visit, ready);
  } finally {
    store.leave(object);
  }
}

/** For reads without a viewer: during `read`, an image with all its layers is like any other object. */
export async function whileUnfolded<Result>({ store }: Parts, ask: Ask, read: () => Promise<Result>) {
  await store.loadHeads(ask);
  const object = store.find(ask);
  if (!object) return read();
  store.enter(object);
  try {
    await unfold(store.slices, object);
    return await read();
  } finally {
    store.leave(object);
  }
}
