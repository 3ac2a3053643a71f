// What an object holds of its layers.

import { discard } from '../../store/discard.ts';
import { startOfFragment } from '../../store/fragments.ts';
import { type OpenObject, SLICE_BYTES, type Slice } from '../../store/object.ts';
import type { Slices } from '../../store/slices.ts';
import { endsScan, tierOfLayer } from './layer-index.ts';

/** The layers from the base up to the first that is missing. Any above that are useless. */
export function stackOf(object: OpenObject): Slice[] {
  const stack: Slice[] = [];
  for (const layer of object.fragments()) {
    if (startOfFragment(layer.index) === lengthOf(stack)) stack.push(layer);
  }
  return stack;
}

export const lengthOf = (slices: readonly Slice[]): number =>
  slices.reduce((sum, { length }) => sum + length, 0);

/** The most of a stack that makes a picture. */
export function showable(stack: readonly Slice[], savesData: boolean): Slice[] {
  const fits = ({ index }: Slice) => endsScan(index) && !(savesData && tierOfLayer(index) === 'fine');
  return stack.slice(0, stack.findLastIndex(fits) + 1);
}

/** A copy of the slices' bytes. Nothing if one turns out to be gone or damaged. */
export async function join(slices: Slices, parts: readonly Slice[]): Promise<Buffer | undefined> {
  await Promise.all(parts.map((part) => slices.load(part, part.length)));
  const bytes = Buffer.allocUnsafeSlow(lengthOf(parts));
  let at = 0;
  for (const part of parts) {
    for (const start = at; at < start + part.length; ) {
      const loan = await slices.read(part, at - start, part.length);
      if (!loan) return undefined;
      at += loan.bytes.copy(bytes, at);
      slices.memory.giveBack(loan, true);
    }
  }
  return bytes;
}

/**
 * Gives an image that has all its layers the ordinary slices too, in memory and for as long as it is pinned, as
 * the caller must have it. From then on it is read like any other object.
 */
export async function assemble(slices: Slices, object: OpenObject): Promise<void> {
  const stack = stackOf(object);
  const isSplit = object.firstMissing([{ start: 0, end: lengthOf(stack) }]) !== undefined;
  const bytes = isSplit && lengthOf(stack) === object.head.length && (await join(slices, stack));
  if (!bytes) return;
  for (let start = 0; start < bytes.length; start += SLICE_BYTES) {
    slices.addCopy(object, start / SLICE_BYTES, bytes.subarray(start, start + SLICE_BYTES));
  }
  discard(bytes);
}
