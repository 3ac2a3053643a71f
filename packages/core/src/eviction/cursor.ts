/** Goes round and round the members of a Map or Set that changes between its steps. */
export class RoundRobinCursor<Member> {
  readonly #collection: { readonly size: number };
  readonly #iterate: () => Iterator<Member, undefined>;
  #iterator: Iterator<Member, undefined> | undefined;
  #deletesSinceMove = 0;

  constructor(collection: { readonly size: number }, iterate: () => Iterator<Member, undefined>) {
    this.#collection = collection;
    this.#iterate = iterate;
  }

  /** Nothing at the end of a round. The call after that starts the next round. */
  next(): Member | undefined {
    this.#deletesSinceMove = 0;
    this.#iterator ??= this.#iterate();
    const { done, value } = this.#iterator.next();
    if (done) this.rewind();
    return value;
  }

  rewind(): void {
    this.#iterator = undefined;
  }

  /**
   * Call before each deletion from the collection. Until it moves, an iterator keeps every table that its collection
   * has outgrown, with the deleted members in them, so one that stands still for long is dropped.
   */
  willDelete(): void {
    if (++this.#deletesSinceMove > this.#collection.size) this.rewind();
  }
}
