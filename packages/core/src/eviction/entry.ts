import type { Piece } from '../content.ts';

/** One stored slice. Items are told apart by identity. */
export interface CacheItem extends Piece {
  readonly size: number;
  /** Bytes per second of the fetch that brought it. */
  readonly throughput?: number;
}

/** An item's place in the cache. There is one for every stored slice, so each field costs 8 MB per million. */
export class Entry<Item extends CacheItem = CacheItem> {
  readonly item: Item;
  /** What orders the entry now. The fields below are that one's to use. */
  keeper: object | undefined = undefined;
  older: Entry<Item> | undefined = undefined;
  newer: Entry<Item> | undefined = undefined;
  slot = 0;
  /** When the entry was last used, or how often. */
  usage = 0;

  constructor(item: Item) {
    this.item = item;
  }
}
