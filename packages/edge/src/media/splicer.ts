/** Strings that wait to be joined take several times the memory of their text. */
const MAX_LOOSE_PARTS = 1024;

/** Replaces stretches of a text, from its start to its end. */
export class Splicer {
  readonly #text: string;
  readonly #joined: string[] = [];
  readonly #loose: string[] = [];
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  replace(start: number, end: number, replacement: string): void {
    if (replacement === this.#text.slice(start, end)) return;
    const count = this.#loose.push(this.#text.slice(this.#at, start), replacement);
    if (count >= MAX_LOOSE_PARTS) this.#joined.push(this.#loose.splice(0).join(''));
    this.#at = end;
  }

  finish(): string {
    if (this.#loose.length + this.#joined.length === 0) return this.#text;
    return [...this.#joined, ...this.#loose, this.#text.slice(this.#at)].join('');
  }
}
