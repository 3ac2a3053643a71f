// GTSFD (Nagata et al. 2003) keeps what is slow to fetch again. Size, request count and 1/throughput are each scaled
// to 1 - exp(-x / mean), with the running means of its equation 9, and an entry's value is their weighted root mean
// square. The paper has no aging; here a request adds the value to a floor that rises with every entry that leaves.
import { type GtsfdWeights, gtsfdWeightsSchema } from '../../config/gtsfd.ts';
import type { CacheItem, Entry } from '../entry.ts';
import { Heap } from './heap.ts';
import type { Policy } from './policy.ts';

const DEFAULT_WEIGHTS = gtsfdWeightsSchema.parse({});
/** The floor rises by the whole range of values while the area lets go of this many times its entries. */
const AGING_TURNOVERS = 32;
/** The means follow about this many of the latest entries, so that they keep up with a changing network. */
const REMEMBERED_ENTRIES = 100_000;
const FIRST_ENTRIES = 1024;

class RunningMean {
  #total = 0;
  #weight = 0;

  add(value: number, weight = 1): void {
    this.#total += value * weight - this.#total / REMEMBERED_ENTRIES;
    this.#weight += weight - this.#weight / REMEMBERED_ENTRIES;
  }

  /** One of the values has grown by 1. */
  increment(): void {
    this.#total++;
  }

  /** From 0 to 1. An unknown value counts as the mean. */
  scale(value: number | undefined): number {
    const ratio = value === undefined || this.#total === 0 ? 1 : (value * this.#weight) / this.#total;
    return 1 - Math.exp(-ratio);
  }
}

const slownessOf = ({ throughput }: CacheItem): number | undefined =>
  throughput ? 1 / throughput : undefined;

export class Gtsfd<Item extends CacheItem> implements Policy<Item> {
  readonly #heap = new Heap<Item>();
  readonly #size = new RunningMean();
  readonly #requests = new RunningMean();
  readonly #slowness = new RunningMean();
  #weights = DEFAULT_WEIGHTS;
  #floor = 0;

  /** An entry is valued by the new weights from its next request. */
  reweigh(weights: GtsfdWeights = DEFAULT_WEIGHTS): void {
    this.#weights = weights;
  }

  add(entry: Entry<Item>): void {
    const { size } = entry.item;
    const slowness = slownessOf(entry.item);
    // By bytes: a tiny object is all delay, and a few would raise a plain mean until every segment looked fast.
    if (slowness !== undefined) this.#slowness.add(slowness, size);
    this.#size.add(size);
    this.#requests.add(1);
    entry.usage = 1;
    this.#heap.add(entry, this.#priority(entry));
    if (this.#floor === 0) this.#revalueTheFirst();
  }

  hit(entry: Entry<Item>): void {
    entry.usage++;
    this.#requests.increment();
    this.#heap.update(entry, this.#priority(entry));
  }

  remove(entry: Entry<Item>): void {
    this.#floor += 1 / (AGING_TURNOVERS * this.#heap.length);
    this.#heap.remove(entry);
  }

  victim(): Entry<Item> | undefined {
    return this.#heap.top;
  }

  /** They met means made of little but themselves. Doing it whenever their number doubles keeps it cheap. */
  #revalueTheFirst(): void {
    const { length } = this.#heap;
    if (length > FIRST_ENTRIES || !Number.isInteger(Math.log2(length))) return;
    for (const entry of this.#heap.entries()) this.#heap.update(entry, this.#priority(entry));
  }

  #priority({ item, usage }: Entry<Item>): number {
    const { size, requests, slowness } = this.#weights;
    const squares =
      size * this.#size.scale(item.size) ** 2 +
      requests * this.#requests.scale(usage) ** 2 +
      slowness * this.#slowness.scale(slownessOf(item)) ** 2;
    return this.#floor + Math.sqrt(squares / (size + requests + slowness));
  }
}
