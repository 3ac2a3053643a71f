// An image arrives, and reaches its first viewers, like any other object. Once it is complete, it is cut into layers.

import { type Allocation, cutIntoLayers, type Layer, pathOf, scanEnds } from '@colorcdn/core';
import type { Fields } from '../../http/fields.ts';
import { isFragment } from '../../store/fragments.ts';
import type { Head } from '../../store/head.ts';
import { type OpenObject, SLICE_BYTES } from '../../store/object.ts';
import { MAX_DEGRADABLE_BYTES } from '../../upstream/degraded.ts';
import { layerIndex } from './layer-index.ts';
import type { LayeredCache } from './layered-cache.ts';
import { stackOf, withJoined } from './stack.ts';

const JPEG_TYPE = /^image\/(?:p?jpeg|jpg)\s*(?:;|$)/i;
const VAGUE_TYPE = /^(?:application|binary)\/octet-stream|^$/i;

/** Whether a response is worth reading for scans, and its origin allows less than all of it to be sent. */
export function mayHaveLayers(
  head: Pick<Head, 'status' | 'target' | 'length'> & { headers: Partial<Fields> },
) {
  const { status, target, length = Infinity, headers } = head;
  const type = headers['content-type'] ?? '';
  const isJpeg = JPEG_TYPE.test(type) || (VAGUE_TYPE.test(type) && /\.jpe?g$/i.test(pathOf(target)));
  const isSealed = /\bno-transform\b/i.test(headers['cache-control'] ?? '');
  return status === 200 && length <= MAX_DEGRADABLE_BYTES && isJpeg && !isSealed;
}

/** Nothing for a file that has to stay whole. */
export function layersIn(file: Buffer): Layer[] | undefined {
  const layers = cutIntoLayers(scanEnds(file) ?? [], file.length);
  return layers.length > 1 ? layers : undefined;
}

/** If the object is a complete progressive JPEG, its layers take the place of its slices in the cache. */
export async function splitIntoLayers(layered: LayeredCache, object: OpenObject, allocation: Allocation) {
  const { store } = layered;
  const { length = 0 } = object.head;
  if (!mayHaveLayers(object.head) || object.firstMissing([{ start: 0, end: length }]) !== undefined) return;
  store.pin(object);
  try {
    const whole = object.slices().filter(({ index }) => !isFragment(index));
    whole.sort((a, b) => a.index - b.index);
    await withJoined(store.slices, whole, (file) => {
      const layers = store.isListed(object) && layersIn(file);
      if (!layers) return;
      for (const slice of whole) {
        if (slice.block) store.slices.loosen(slice);
        else store.slices.drop(slice);
      }
      keep(layered, object, partsOf(file, layers, whole[0]?.throughput), allocation);
    });
  } finally {
    store.unpin(object);
  }
}

function partsOf(file: Buffer, layers: Layer[], throughput: number | undefined) {
  return layers.flatMap(({ start, end, tier }) =>
    Array.from({ length: Math.ceil((end - start) / SLICE_BYTES) }, (_, part) => {
      const from = start + part * SLICE_BYTES;
      const to = Math.min(end, from + SLICE_BYTES);
      return { index: layerIndex(from, tier, to === end), bytes: file.subarray(from, to), throughput };
    }),
  );
}

/** Adds the parts that are missing from the bottom up, as far as the cache takes them. */
function keep(
  layered: LayeredCache,
  object: OpenObject,
  parts: ReturnType<typeof partsOf>,
  allocation: Allocation,
) {
  const { slices } = layered.store;
  const stack = stackOf(object);
  const firstUnfit = stack.findIndex(
    ({ index, state }, at) => state === 'loose' || index !== parts[at]?.index,
  );
  const kept = firstUnfit < 0 ? stack : stack.slice(0, firstUnfit);
  for (const layer of object.fragments()) if (!kept.includes(layer)) slices.drop(layer);
  layered.touchAll(kept, allocation);
  for (const { index, bytes, throughput } of parts.slice(kept.length)) {
    const layer = slices.addCopy(object, index, bytes, throughput);
    if (!layer || !layered.keep(layer, allocation)) return;
  }
}
