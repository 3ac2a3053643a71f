import type { Area, Coloring } from '@colorcdn/core';

type Eviction = Coloring['eviction'];

/** What has been evicted, by what chose it: the plan in the colored area, and the policy of the time in the other. */
export class Evictions {
  policy: Eviction = 'modified-lru';
  readonly #totals = new Map<Eviction | 'plan', { slices: number; bytes: number }>();

  count(from: Area, bytes: number): void {
    const total = this.#totalOf(from === 'colored' ? 'plan' : this.policy);
    total.slices++;
    total.bytes += bytes;
  }

  /** Those in force are listed from the start. */
  samples(unit: 'slices' | 'bytes') {
    const policies = new Set(['plan' as const, this.policy, ...this.#totals.keys()]);
    return [...policies].map((policy) => [{ policy }, this.#totals.get(policy)?.[unit] ?? 0] as const);
  }

  #totalOf(policy: Eviction | 'plan') {
    const total = this.#totals.get(policy) ?? { slices: 0, bytes: 0 };
    this.#totals.set(policy, total);
    return total;
  }
}
