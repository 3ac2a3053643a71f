// What an object holds of its layers.

import { startOfFragment } from '../../store/fragments.ts';
import { type OpenObject, SLICE_BYTES, type Slice } from '../../store/object.ts';
import type { Slices } from '../../store/slices.ts';
import { WholeBody } from '../../store/whole-body.ts';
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

/** Lends `use` a copy of the slices' bytes. Resolves with nothing if one turns out to be gone or damaged. */
export async function withJoined<Result>(
  slices: Slices,
  parts: readonly Slice[],
  use: (bytes: Buffer) => Result | Promise<Result>,
): Promise<Result | undefined> {
  const body = new WholeBody(slices.memory.reservations);
  try {
    await body.expect(lengthOf(parts));
    await Promise.all(parts.map((part) => slices.load(part, part.length)));
    for (const part of parts) {
      for (const start = body.length; body.length < start + part.length; ) {
        const loan = await slices.read(part, body.length - start, part.length);
        if (!loan) return undefined;
        body.append(loan.bytes);
        slices.memory.giveBack(loan, true);
      }
    }
    return await use(body.bytes);
  } finally {
    body.release();
  }
}

/** A crowd on one image shares one copy. */
const assembling = new WeakMap<OpenObject, Promise<void>>();

/**
 * Gives an image that has all its layers the ordinary slices too, in memory and for as long as it is pinned, as
 * the caller must have it. From then on it is read like any other object.
 */
export async function assemble(slices: Slices, object: OpenObject): Promise<void> {
  const stack = stackOf(object);
  const isSplit = object.firstMissing([{ start: 0, end: lengthOf(stack) }]) !== undefined;
  if (!isSplit || lengthOf(stack) !== object.head.length) return;
  const addSlices = (bytes: Buffer) => {
    for (let start = 0; start < bytes.length; start += SLICE_BYTES)
      slices.addCopy(object, start / SLICE_BYTES, bytes.subarray(start, start + SLICE_BYTES));
  };
  const underway =
    assembling.get(object) ?? withJoined(slices, stack, addSlices).finally(() => assembling.delete(object));
  assembling.set(object, underway);
  await underway;
}
