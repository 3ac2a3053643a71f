import { RoundRobinCursor } from '@colorcdn/core';

/** The CLOCK policy: a hand goes round the items, and passes over those used since it last came by. */
export class Clock<Item> {
  readonly #wasUsed = new Map<Item, boolean>();
  readonly #hand = new RoundRobinCursor(this.#wasUsed, () => this.#wasUsed.entries());

  add(item: Item): void {
    this.#wasUsed.set(item, false);
  }

  use(item: Item): void {
    if (this.#wasUsed.get(item) === false) this.#wasUsed.set(item, true);
  }

  delete(item: Item): boolean {
    this.#hand.willDelete();
    return this.#wasUsed.delete(item);
  }

  /** Nothing if every item is busy. */
  victim(isBusy: (item: Item) => boolean): Item | undefined {
    for (let steps = 2 * this.#wasUsed.size + 2; steps > 0; steps--) {
      const [item, wasUsed] = this.#hand.next() ?? [];
      if (item === undefined) continue;
      if (wasUsed) this.#wasUsed.set(item, false);
      else if (!isBusy(item)) return item;
    }
    return undefined;
  }
}
