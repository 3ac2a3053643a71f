// GTSFD (Nagata et al. 2003) keeps what is slow to fetch again. Size, request count and 1/throughput are each scaled
// to 1 - exp(-x / mean), with the running means of its equation 9, and an entry's value is their weighted root mean
// square. The paper has no aging; here a request adds the value to a floor that rises with every new entry.
import type { CacheItem, Entry } from '../entry.ts';
import { Heap } from './heap.ts';
import type { Policy } from './policy.ts';

const WEIGHTS = { size: 1, requests: 1, slowness: 1 };
const TOTAL_WEIGHT = WEIGHTS.size + WEIGHTS.requests + WEIGHTS.slowness;
/** The floor rises by the whole range of values while the area takes in this many times its entries. */
const AGING_TURNOVERS = 32;

class RunningMean {
  #mean = 0;
  #count = 0;

  add(value: number): void {
    this.#mean += (value - this.#mean) / ++this.#count;
  }

  /** From 0 to 1. An unknown value counts as the mean. */
  scale(value: number | undefined): number {
    return 1 - Math.exp(value === undefined || this.#mean === 0 ? -1 : -value / this.#mean);
  }
}

const slownessOf = ({ throughput }: CacheItem): number | undefined =>
  throughput ? 1 / throughput : undefined;

export class Gtsfd<Item extends CacheItem> implements Policy<Item> {
  readonly #heap = new Heap<Item>();
  readonly #size = new RunningMean();
  readonly #requests = new RunningMean();
  readonly #slowness = new RunningMean();
  #floor = 0;

  add(entry: Entry<Item>): void {
    const slowness = slownessOf(entry.item);
    if (slowness !== undefined) this.#slowness.add(slowness);
    this.#size.add(entry.item.size);
    this.#floor += 1 / (AGING_TURNOVERS * (this.#heap.length + 1));
    entry.usage = 0;
    this.#heap.add(entry, this.#countRequest(entry));
  }

  hit(entry: Entry<Item>): void {
    this.#heap.update(entry, this.#countRequest(entry));
  }

  remove(entry: Entry<Item>): void {
    this.#heap.remove(entry);
  }

  victim(): Entry<Item> | undefined {
    return this.#heap.top;
  }

  /** Returns the entry's new priority. */
  #countRequest(entry: Entry<Item>): number {
    this.#requests.add(++entry.usage);
    const squares =
      WEIGHTS.size * this.#size.scale(entry.item.size) ** 2 +
      WEIGHTS.requests * this.#requests.scale(entry.usage) ** 2 +
      WEIGHTS.slowness * this.#slowness.scale(slownessOf(entry.item)) ** 2;
    return this.#floor + Math.sqrt(squares / TOTAL_WEIGHT);
  }
}
