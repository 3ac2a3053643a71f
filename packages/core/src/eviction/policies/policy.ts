import type { CacheItem, Entry } from '../entry.ts';

/** Orders the entries of the recency area. It knows no capacity: the cache asks for victims until it has room. */
export interface Policy<Item extends CacheItem> {
  add(entry: Entry<Item>): void;
  hit(entry: Entry<Item>): void;
  remove(entry: Entry<Item>): void;
  /** The next entry to go. Asked only when room is needed; the entry stays until it is removed. */
  victim(): Entry<Item> | undefined;
}
