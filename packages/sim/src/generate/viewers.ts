import type { Topology } from '../inputs.ts';

/** Where demand that names no site comes from: the lowest tier, which without tiers is every site. */
export function viewerSites({ sites }: Topology): string[] {
  const lowest = Math.min(...sites.map(({ tier = 0 }) => tier));
  return sites.filter(({ tier = 0 }) => tier === lowest).map(({ id }) => id);
}
