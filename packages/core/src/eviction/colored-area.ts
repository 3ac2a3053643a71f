import type { CacheItem, Entry } from './entry.ts';
import { HOME, UNCLAIMED } from './priority.ts';
import { Queue } from './queue.ts';

/** The entries of one priority, by recency. */
class Band<Item extends CacheItem> extends Queue<Item> {
  readonly priority: number;
  bytes = 0;

  constructor(priority: number) {
    super();
    this.priority = priority;
  }
}

/** The area for what the plan wants here. It gives up the lowest priority first, and within that the oldest. */
export class ColoredArea<Item extends CacheItem> {
  readonly name = 'colored';
  bytes = 0;
  /** By falling priority. None is empty. */
  readonly #bands: Band<Item>[] = [];

  get unclaimedBytes(): number {
    const lowest = this.#bands.at(-1);
    return lowest?.priority === UNCLAIMED ? lowest.bytes : 0;
  }

  bytesAt(priority: number): number {
    return this.#find(priority)?.bytes ?? 0;
  }

  get isAllTagged(): boolean {
    return (this.#bands.at(-1)?.priority ?? HOME) > HOME;
  }

  holds(entry: Entry<Item>): boolean {
    return entry.keeper instanceof Band;
  }

  priorityOf(entry: Entry<Item>): number {
    return (entry.keeper as Band<Item>).priority;
  }

  /** Whether `size` more bytes fit within `limit` without evicting anything above `priority`. */
  accepts(priority: number, size: number, limit: number): boolean {
    if (priority === UNCLAIMED || size > limit) return false;
    let excess = this.bytes + size - limit;
    for (let at = this.#bands.length - 1; excess > 0; at--) {
      const band = this.#bands[at];
      if (!band || band.priority > priority) return false;
      excess -= band.bytes;
    }
    return true;
  }

  add(entry: Entry<Item>, priority: number): void {
    const band = this.#find(priority) ?? this.#open(priority);
    entry.keeper = band;
    band.pushNewest(entry);
    band.bytes += entry.item.size;
    this.bytes += entry.item.size;
  }

  hit(entry: Entry<Item>, priority: number): void {
    if (this.refile(entry, priority)) return;
    const band = entry.keeper as Band<Item>;
    band.remove(entry);
    band.pushNewest(entry);
  }

  /** Returns whether the entry's priority has changed. */
  refile(entry: Entry<Item>, priority: number): boolean {
    if (this.priorityOf(entry) === priority) return false;
    this.remove(entry);
    this.add(entry, priority);
    return true;
  }

  remove(entry: Entry<Item>): void {
    const band = entry.keeper as Band<Item>;
    band.remove(entry);
    band.bytes -= entry.item.size;
    this.bytes -= entry.item.size;
    if (band.length === 0) this.#bands.splice(this.#indexOf(band.priority), 1);
  }

  victim(): Entry<Item> | undefined {
    return this.#bands.at(-1)?.oldest;
  }

  oldestAt(priority: number): Entry<Item> | undefined {
    return this.#find(priority)?.oldest;
  }

  #find(priority: number): Band<Item> | undefined {
    const band = this.#bands[this.#indexOf(priority)];
    return band?.priority === priority ? band : undefined;
  }

  #open(priority: number): Band<Item> {
    const band = new Band<Item>(priority);
    this.#bands.splice(this.#indexOf(priority), 0, band);
    return band;
  }

  /** Where the band of this priority is, or belongs. */
  #indexOf(priority: number): number {
    let low = 0;
    for (let high = this.#bands.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#bands[middle] as Band<Item>).priority > priority) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
