import { CodePage, InputError } from '@colorcdn/core';

/** What there is to say about one file: the error that stops the reading, and notes that don't. */
export class Diagnostics {
  readonly path: string;
  /** It learns as it reads, so each pass over a file needs its own diagnostics. */
  readonly codePage = new CodePage();
  readonly #notes = new Map<string, { place: string; count: number }>();

  constructor(path: string) {
    this.path = path;
  }

  placeOf(line: number | undefined): string {
    return line === undefined ? this.path : `${this.path}:${line}`;
  }

  error(problem: string, line?: number): InputError {
    return new InputError(`${this.placeOf(line)}: ${problem}`);
  }

  /** Equal notes are counted, and told once at the first of their lines. */
  note(text: string, line?: number): void {
    const known = this.#notes.get(text);
    if (known) known.count++;
    else this.#notes.set(text, { place: this.placeOf(line), count: 1 });
  }

  /** Adds another file's notes to these. */
  absorb(other: Diagnostics): void {
    for (const [text, { place, count }] of other.#notes) {
      const known = this.#notes.get(text);
      this.#notes.set(text, { place: known?.place ?? place, count: (known?.count ?? 0) + count });
    }
  }

  /** Takes each name that bears on the result, which must not rest silently on a guess at the code page. */
  vouch(name: string, line?: number): void {
    const note = this.codePage.vouch(name, () => this.placeOf(line));
    if (note) this.note(note, line);
  }

  get notes(): string[] {
    return [...this.#notes].map(
      ([text, { place, count }]) => `${place}: ${text}${count > 1 ? ` (and ${count - 1} more)` : ''}`,
    );
  }
}
