import type { CacheItem, Entry } from '../entry.ts';
import { Queue } from '../queue.ts';
import type { Policy } from './policy.ts';

export class Lru<Item extends CacheItem> implements Policy<Item> {
  readonly #queue = new Queue<Item>();

  add(entry: Entry<Item>): void {
    this.#queue.pushNewest(entry);
  }

  hit(entry: Entry<Item>): void {
    this.remove(entry);
    this.add(entry);
  }

  remove(entry: Entry<Item>): void {
    this.#queue.remove(entry);
  }

  victim(): Entry<Item> | undefined {
    return this.#queue.oldest;
  }
}
