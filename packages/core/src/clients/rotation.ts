/** Deals out items in turn, so that each comes first equally often. */
export class Rotation<Item> {
  readonly #items: readonly Item[];
  #turn = 0;

  constructor(items: readonly Item[]) {
    this.#items = items;
  }

  /** Up to `limit` different items. */
  next(limit: number): Item[] {
    const start = this.#turn;
    this.#turn = start + 1 < this.#items.length ? start + 1 : 0;
    const dealt: Item[] = [];
    for (let at = start; dealt.length < Math.min(limit, this.#items.length); at++) {
      dealt.push(this.#items[at % this.#items.length] as Item);
    }
    return dealt;
  }
}
