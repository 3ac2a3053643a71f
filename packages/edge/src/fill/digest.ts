import { createHash, type Hash } from 'node:crypto';
import type { Span } from '../http/ranges.ts';
import type { Loan } from '../store/memory.ts';
import { SLICE_BYTES, type StoredObject, sliceIndexOf } from '../store/object.ts';
import type { Store } from '../store/store.ts';

/** Two copies are compared up to this size. */
const MAX_COMPARED_BYTES = 256 * SLICE_BYTES;

export const newDigest = (): Hash => createHash('sha256');
export const isSameDigest = (a: Hash, b: Hash): boolean => a.copy().digest().equals(b.copy().digest());

/** Of a span of a pinned object, if every byte is at hand: in its slices, or in the one that a fill is making. */
export async function digestOfHeld(
  { slices }: Store,
  object: StoredObject,
  { start, end }: Span,
  fill?: { lend(position: number, end: number): Loan | undefined },
): Promise<Hash | undefined> {
  if (end - start > MAX_COMPARED_BYTES) return undefined;
  const digest = newDigest();
  for (let position = start; position < end; ) {
    const slice = object.slice(sliceIndexOf(position));
    const offset = position - (position % SLICE_BYTES);
    const loan = slice
      ? await slices.read(slice, position - offset, Math.min(end - offset, slice.length))
      : fill?.lend(position, end);
    if (!loan) return undefined;
    digest.update(loan.bytes);
    position += loan.bytes.length;
    slices.memory.giveBack(loan, true);
  }
  return digest;
}
