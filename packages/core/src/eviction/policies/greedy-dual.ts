// LFUDA and GDSF (Arlitt, Cherkasova and others, 2000). A request sets an entry's priority to its value plus the
// priority of the latest victim. That floor keeps rising, so it overtakes whatever is no longer asked for.
import type { CacheItem, Entry } from '../entry.ts';
import { Heap } from './heap.ts';
import type { Policy } from './policy.ts';

type Valuation = (item: CacheItem, requests: number) => number;

export const lfudaValue: Valuation = (_item, requests) => requests;
export const gdsfValue: Valuation = (item, requests) => requests / Math.max(1, item.size);

export class GreedyDual<Item extends CacheItem> implements Policy<Item> {
  readonly #heap = new Heap<Item>();
  readonly #value: Valuation;
  #floor = 0;

  constructor(value: Valuation) {
    this.#value = value;
  }

  add(entry: Entry<Item>): void {
    entry.usage = 1;
    this.#heap.add(entry, this.#priority(entry));
  }

  hit(entry: Entry<Item>): void {
    entry.usage++;
    this.#heap.update(entry, this.#priority(entry));
  }

  remove(entry: Entry<Item>): void {
    this.#heap.remove(entry);
  }

  victim(): Entry<Item> | undefined {
    if (this.#heap.top) this.#floor = this.#heap.topPriority;
    return this.#heap.top;
  }

  #priority({ item, usage }: Entry<Item>): number {
    return this.#floor + this.#value(item, usage);
  }
}
