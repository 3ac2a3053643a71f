import type { CacheItem, Entry } from '../entry.ts';

/** A binary heap with the lowest priority on top. An entry's `slot` is its index. */
export class Heap<Item extends CacheItem> {
  readonly #entries: Entry<Item>[] = [];
  /** Apart from the entries, where each fraction would be boxed. */
  readonly #priorities: number[] = [];

  get length(): number {
    return this.#entries.length;
  }

  get top(): Entry<Item> | undefined {
    return this.#entries[0];
  }

  get topPriority(): number {
    return this.#priorityAt(0);
  }

  entries(): Entry<Item>[] {
    return [...this.#entries];
  }

  add(entry: Entry<Item>, priority: number): void {
    this.#put(this.length, entry, priority);
    this.update(entry, priority);
  }

  update(entry: Entry<Item>, priority: number): void {
    this.#put(this.#sink(this.#rise(entry.slot, priority), priority), entry, priority);
  }

  remove(entry: Entry<Item>): void {
    const last = this.#entries.pop();
    const priority = this.#priorities.pop() ?? 0;
    if (!last || last === entry) return;
    last.slot = entry.slot;
    this.update(last, priority);
  }

  /** Moves a gap up to where `priority` belongs, and returns its index. */
  #rise(from: number, priority: number): number {
    let gap = from;
    while (gap > 0 && this.#priorityAt((gap - 1) >> 1) > priority) gap = this.#fill(gap, (gap - 1) >> 1);
    return gap;
  }

  #sink(from: number, priority: number): number {
    for (let gap = from; ; ) {
      const left = 2 * gap + 1;
      const child = this.#priorityAt(left + 1) < this.#priorityAt(left) ? left + 1 : left;
      if (child >= this.length || this.#priorityAt(child) > priority) return gap;
      gap = this.#fill(gap, child);
    }
  }

  /** Fills a gap from another index, which is the new gap. */
  #fill(gap: number, from: number): number {
    this.#put(gap, this.#entries[from] as Entry<Item>, this.#priorityAt(from));
    return from;
  }

  #put(at: number, entry: Entry<Item>, priority: number): void {
    entry.slot = at;
    this.#entries[at] = entry;
    this.#priorities[at] = priority;
  }

  #priorityAt(at: number): number {
    return at < this.length ? (this.#priorities[at] as number) : Number.POSITIVE_INFINITY;
  }
}
