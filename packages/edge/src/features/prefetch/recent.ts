/** A map that forgets: after a time, and the oldest first when it is full. It needs no timer. */
export class Recent<Value = true> {
  readonly #entries = new Map<string, { value: Value; until: number }>();
  readonly #size: number;
  readonly #ms: number;

  constructor(size: number, ms: number) {
    this.#size = size;
    this.#ms = ms;
  }

  set(key: string, value: Value): void {
    const now = performance.now();
    this.#entries.delete(key);
    for (const [oldest, { until }] of this.#entries) {
      if (until > now && this.#entries.size < this.#size) break;
      this.#entries.delete(oldest);
    }
    this.#entries.set(key, { value, until: now + this.#ms });
  }

  /** Remembers the key, unless it does already. */
  isNew(this: Recent, key: string): boolean {
    if ((this.#entries.get(key)?.until ?? 0) > performance.now()) return false;
    this.set(key, true);
    return true;
  }

  /** Removes and returns the values that `fits` picks. */
  take(fits: (value: Value) => boolean): Value[] {
    const now = performance.now();
    const taken = [...this.#entries].filter(([, { value, until }]) => until > now && fits(value));
    for (const [key] of taken) this.#entries.delete(key);
    return taken.map(([, { value }]) => value);
  }
}
