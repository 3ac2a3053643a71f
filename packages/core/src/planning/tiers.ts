import type { Site } from '../config/config.ts';

/** The tiers that a config uses, numbered from 0 without gaps. */
export class Tiers {
  readonly count: number;
  readonly #bySite: Map<string, number>;

  constructor(sites: readonly Pick<Site, 'id' | 'tier'>[]) {
    const used = [...new Set(sites.map(({ tier = 0 }) => tier))].sort((a, b) => a - b);
    this.count = Math.max(1, used.length);
    this.#bySite = new Map(sites.map(({ id, tier = 0 }) => [id, used.indexOf(tier)]));
  }

  of(site: string): number {
    return this.#bySite.get(site) ?? 0;
  }
}
