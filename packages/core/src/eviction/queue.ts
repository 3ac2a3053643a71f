import type { CacheItem, Entry } from './entry.ts';

/** A list from oldest to newest, linked through the entries themselves so that no operation allocates. */
export class Queue<Item extends CacheItem> {
  oldest: Entry<Item> | undefined;
  newest: Entry<Item> | undefined;
  length = 0;

  pushNewest(entry: Entry<Item>): void {
    this.#insert(entry, this.newest, undefined);
  }

  pushOldest(entry: Entry<Item>): void {
    this.#insert(entry, undefined, this.oldest);
  }

  remove(entry: Entry<Item>): void {
    this.#join(entry.older, entry.newer);
    entry.older = undefined;
    entry.newer = undefined;
    this.length--;
  }

  #insert(entry: Entry<Item>, older: Entry<Item> | undefined, newer: Entry<Item> | undefined): void {
    this.#join(older, entry);
    this.#join(entry, newer);
    this.length++;
  }

  #join(older: Entry<Item> | undefined, newer: Entry<Item> | undefined): void {
    if (older) older.newer = newer;
    else this.oldest = newer;
    if (newer) newer.older = older;
    else this.newest = older;
  }
}
