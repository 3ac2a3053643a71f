import { mix32 } from '../hash.ts';

/** Rendezvous hashing, weighted by capacity: a candidate that comes or goes moves only its own share of keys. */
export function rendezvousHash<Candidate extends { seed: number; capacity: number }>(
  candidates: readonly Candidate[],
  key: number,
): Candidate | undefined {
  if (candidates.length < 2) return candidates[0];
  const lot = ({ seed, capacity }: Candidate) =>
    capacity / -Math.log((mix32(seed ^ mix32(key)) + 0.5) / 2 ** 32);
  return candidates.reduce((best, candidate) => (lot(candidate) > lot(best) ? candidate : best));
}
