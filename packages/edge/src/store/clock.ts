/** The CLOCK policy: a hand goes round the items, and passes over those used since it last came by. */
export class Clock<Item> {
  readonly #wasUsed = new Map<Item, boolean>();
  #hand: Iterator<[Item, boolean]> | undefined;
  #deletesSinceMove = 0;

  add(item: Item): void {
    this.#wasUsed.set(item, false);
  }

  use(item: Item): void {
    if (this.#wasUsed.get(item) === false) this.#wasUsed.set(item, true);
  }

  delete(item: Item): boolean {
    // Until it moves, an iterator keeps every table that its Map has outgrown, with the deleted items in them.
    if (++this.#deletesSinceMove > this.#wasUsed.size) this.#hand = undefined;
    return this.#wasUsed.delete(item);
  }

  /** Nothing if every item is busy. */
  victim(isBusy: (item: Item) => boolean): Item | undefined {
    this.#deletesSinceMove = 0;
    this.#hand ??= this.#wasUsed.entries();
    for (let steps = 2 * this.#wasUsed.size + 2; steps > 0; steps--) {
      const [item, wasUsed] = this.#hand.next().value ?? [];
      if (item === undefined) this.#hand = this.#wasUsed.entries();
      else if (wasUsed) this.#wasUsed.set(item, false);
      else if (!isBusy(item)) return item;
    }
    return undefined;
  }
}
