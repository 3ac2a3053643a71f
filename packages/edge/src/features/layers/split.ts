// An image arrives, and reaches its first viewers, like any other object. Once it is complete, it is cut into layers.
import { type Allocation, cutIntoLayers, type Layer, pathOf, scanEnds } from '@colorcdn/core';
import type { Fields } from '../../http/fields.ts';
import type { Parts } from '../../parts.ts';
import { discard } from '../../store/discard.ts';
import { isLayer, layerIndex } from '../../store/fragments.ts';
import type { Head } from '../../store/head.ts';
import { type OpenObject, SLICE_BYTES } from '../../store/object.ts';
import type { Slices } from '../../store/slices.ts';
import { join, stackOf, touchAll } from './stack.ts';

export const MAX_IMAGE_BYTES = 8 * SLICE_BYTES;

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
  return status === 200 && length <= MAX_IMAGE_BYTES && isJpeg && !isSealed;
}

/** Nothing for a file that has to stay whole. */
export function layersIn(file: Buffer): Layer[] | undefined {
  const layers = cutIntoLayers(scanEnds(file) ?? [], file.length);
  return layers.length > 1 ? layers : undefined;
}

/** If the object is a complete progressive JPEG, its layers take the place of its slices in the cache. */
export async function splitIntoLayers({ store, logger }: Parts, object: OpenObject, allocation: Allocation) {
  const { length = 0 } = object.head;
  if (!mayHaveLayers(object.head) || object.firstMissing([{ start: 0, end: length }]) !== undefined) return;
  store.pin(object);
  try {
    const whole = object.slices().filter(({ index }) => !isLayer(index));
    const file = await join(
      store.slices,
      whole.sort((a, b) => a.index - b.index),
    );
    if (!file) return;
    const layers = store.isListed(object) && layersIn(file);
    if (layers) {
      for (const slice of whole) {
        if (slice.block) store.slices.loosen(slice);
        else store.slices.drop(slice);
      }
      keep(store.slices, object, partsOf(file, layers, whole[0]?.throughput), allocation);
    }
    discard(file);
  } catch (error) {
    logger.warn({ err: error }, 'cannot cut an image into layers');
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
function keep(slices: Slices, object: OpenObject, parts: ReturnType<typeof partsOf>, allocation: Allocation) {
  const stack = stackOf(object);
  const firstUnfit = stack.findIndex(
    ({ index, state }, at) => state === 'loose' || index !== parts[at]?.index,
  );
  const kept = firstUnfit < 0 ? stack : stack.slice(0, firstUnfit);
  for (const layer of object.layers()) if (!kept.includes(layer)) slices.drop(layer);
  touchAll(slices, kept, allocation);
  for (const { index, bytes, throughput } of parts.slice(kept.length)) {
    const layer = slices.addCopy(object, index, bytes, throughput);
    if (!layer || !slices.keepLayer(layer, object, allocation)) return;
  }
}
