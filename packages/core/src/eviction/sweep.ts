/** How much catching up with a new plan one admission may do, in entries. A smaller cache catches up at once. */
export const CATCH_UP_STEPS = 2048;
const ROUTINE_STEPS = 2;

/** Visits a changing map's values round and round, a few at a time, so that no one call pauses for all of them. */
export class Sweep<Value> {
  readonly #map: ReadonlyMap<unknown, Value>;
  readonly #visit: (value: Value) => void;
  #cursor: Iterator<Value> | undefined;
  #overdue = 0;

  constructor(map: ReadonlyMap<unknown, Value>, visit: (value: Value) => void) {
    this.#map = map;
    this.#visit = visit;
  }

  /** Takes long strides until every value has been visited again. */
  hurry(): void {
    this.#overdue = this.#map.size;
    this.#cursor = undefined;
  }

  advance(): void {
    const steps = Math.max(ROUTINE_STEPS, Math.min(this.#overdue, CATCH_UP_STEPS));
    this.#overdue = Math.max(0, this.#overdue - steps);
    for (let step = 0; step < steps; step++) {
      this.#cursor ??= this.#map.values();
      const next = this.#cursor.next();
      if (next.done) this.#cursor = undefined;
      else this.#visit(next.value);
    }
  }
}
