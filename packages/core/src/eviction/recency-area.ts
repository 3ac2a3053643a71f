import type { Coloring } from '../config/config.ts';
import type { GtsfdWeights } from '../config/gtsfd.ts';
import type { CacheItem, Entry } from './entry.ts';
import { GreedyDual, gdsfValue, lfudaValue } from './policies/greedy-dual.ts';
import { Gtsfd } from './policies/gtsfd.ts';
import { Lru } from './policies/lru.ts';
import { ModifiedLru } from './policies/modified-lru.ts';
import type { Policy } from './policies/policy.ts';

export type Eviction = Coloring['eviction'];

/** The area for what the plan didn't foresee, ordered by the configured policy. */
export class RecencyArea<Item extends CacheItem> {
  readonly name = 'recency';
  bytes = 0;
  readonly #gtsfd = new Gtsfd<Item>();
  readonly #policies: Record<Eviction, Policy<Item>> = {
    'modified-lru': new ModifiedLru(),
    lru: new Lru(),
    lfuda: new GreedyDual(lfudaValue),
    gdsf: new GreedyDual(gdsfValue),
    gtsfd: this.#gtsfd,
  };
  readonly #everyPolicy = Object.values(this.#policies);
  #current: Policy<Item>;

  constructor(eviction: Eviction, weights?: GtsfdWeights) {
    this.#current = this.#policies[eviction];
    this.#gtsfd.reweigh(weights);
  }

  /** Entries come over to the new policy as they are hit. The rest are the first to go. */
  switchTo(eviction: Eviction, weights?: GtsfdWeights): void {
    this.#current = this.#policies[eviction];
    this.#gtsfd.reweigh(weights);
  }

  add(entry: Entry<Item>): void {
    this.bytes += entry.item.size;
    entry.keeper = this.#current;
    this.#current.add(entry);
  }

  hit(entry: Entry<Item>): void {
    if (entry.keeper !== this.#current) {
      this.remove(entry);
      this.add(entry);
    }
    this.#current.hit(entry);
  }

  remove(entry: Entry<Item>): void {
    this.bytes -= entry.item.size;
    (entry.keeper as Policy<Item>).remove(entry);
  }

  victim(): Entry<Item> | undefined {
    for (const policy of this.#everyPolicy) {
      const leftBehind = policy !== this.#current && policy.victim();
      if (leftBehind) return leftBehind;
    }
    return this.#current.victim();
  }
}
