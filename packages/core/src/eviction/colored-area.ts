import type { CacheItem, Entry } from './entry.ts';
import { Queue } from './queue.ts';
import { HOME, UNCLAIMED } from './standing.ts';

/** The entries of one standing, by recency. */
class Band<Item extends CacheItem> extends Queue<Item> {
  readonly standing: number;
  bytes = 0;

  constructor(standing: number) {
    super();
    this.standing = standing;
  }
}

/** The area for what the plan wants here. It gives up the lowest standing first, and within that the oldest. */
export class ColoredArea<Item extends CacheItem> {
  readonly name = 'colored';
  bytes = 0;
  /** By falling standing. None is empty. */
  readonly #bands: Band<Item>[] = [];

  get unclaimedBytes(): number {
    const lowest = this.#bands.at(-1);
    return lowest?.standing === UNCLAIMED ? lowest.bytes : 0;
  }

  get isAllTagged(): boolean {
    return (this.#bands.at(-1)?.standing ?? HOME) > HOME;
  }

  holds(entry: Entry<Item>): boolean {
    return entry.keeper instanceof Band;
  }

  /** Whether `size` more bytes fit within `limit` without evicting anything above `standing`. */
  accepts(standing: number, size: number, limit: number): boolean {
    if (standing === UNCLAIMED || size > limit) return false;
    let excess = this.bytes + size - limit;
    for (let at = this.#bands.length - 1; excess > 0; at--) {
      const band = this.#bands[at];
      if (!band || band.standing > standing) return false;
      excess -= band.bytes;
    }
    return true;
  }

  add(entry: Entry<Item>, standing: number): void {
    const band = this.#find(standing) ?? this.#open(standing);
    entry.keeper = band;
    band.pushNewest(entry);
    band.bytes += entry.item.size;
    this.bytes += entry.item.size;
  }

  hit(entry: Entry<Item>, standing: number): void {
    if (this.refile(entry, standing)) return;
    const band = entry.keeper as Band<Item>;
    band.remove(entry);
    band.pushNewest(entry);
  }

  /** Returns whether the entry's standing has changed. */
  refile(entry: Entry<Item>, standing: number): boolean {
    if ((entry.keeper as Band<Item>).standing === standing) return false;
    this.remove(entry);
    this.add(entry, standing);
    return true;
  }

  remove(entry: Entry<Item>): void {
    const band = entry.keeper as Band<Item>;
    band.remove(entry);
    band.bytes -= entry.item.size;
    this.bytes -= entry.item.size;
    if (band.length === 0) this.#bands.splice(this.#indexOf(band.standing), 1);
  }

  victim(): Entry<Item> | undefined {
    return this.#bands.at(-1)?.oldest;
  }

  oldestAt(standing: number): Entry<Item> | undefined {
    return this.#find(standing)?.oldest;
  }

  #find(standing: number): Band<Item> | undefined {
    const band = this.#bands[this.#indexOf(standing)];
    return band?.standing === standing ? band : undefined;
  }

  #open(standing: number): Band<Item> {
    const band = new Band<Item>(standing);
    this.#bands.splice(this.#indexOf(standing), 0, band);
    return band;
  }

  /** Where the band of this standing is, or belongs. */
  #indexOf(standing: number): number {
    let low = 0;
    for (let high = this.#bands.length; low < high; ) {
      const middle = (low + high) >> 1;
      if ((this.#bands[middle] as Band<Item>).standing > standing) low = middle + 1;
      else high = middle;
    }
    return low;
  }
}
