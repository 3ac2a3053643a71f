// Which worker owns what. Each owns whole subfolders of slices, so the disk has one format for any number of workers.
import type { WorkerSlot } from '../request/node.ts';
import { SUBFOLDERS } from '../store/disk.ts';

export const ownerOf = (hash: number, count: number): number => (hash % SUBFOLDERS) % count;

/** A worker's part of `total`, in proportion to its subfolders. The parts add up to `total`. */
export function shareOf(total: number, { index, count }: WorkerSlot): number {
  const before = (worker: number) => {
    const subfolders = worker * Math.floor(SUBFOLDERS / count) + Math.min(worker, SUBFOLDERS % count);
    return Math.floor((total / SUBFOLDERS) * subfolders);
  };
  return before(index + 1) - before(index);
}
