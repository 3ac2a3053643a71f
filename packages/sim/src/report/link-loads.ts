import type { Topology } from '../inputs.ts';
import type { SimResult } from '../run/simulate.ts';

export interface NamedLoad {
  between: readonly [string, string];
  name: string;
  /** Of the delivered bytes. */
  share: number;
}

export function nameOf({ id, label }: Topology['sites'][number]): string {
  return label && label !== id ? `${label} (${id})` : id;
}

/** In the result's order of links, which is the same for every scheme. */
export function namedLoads({ sites }: Topology, { links }: SimResult): NamedLoad[] {
  const names = new Map(sites.map((site) => [site.id, nameOf(site)]));
  return links.map(({ between, load }) => ({
    between,
    name: between.map((site) => names.get(site)).join(' – '),
    share: load,
  }));
}
