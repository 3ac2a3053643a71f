import { plainName } from '@colorcdn/core';

/** What a file says about a graph, a node or an edge, as text. It remembers what nobody asked for. */
export class Attributes {
  readonly line: number | undefined;
  readonly #values = new Map<string, { name: string; text: string; isTaken: boolean }>();

  constructor(values: Iterable<readonly [name: string, text: string]>, line?: number) {
    this.line = line;
    for (const [name, text] of values) {
      if (text !== '') this.#values.set(plainName(name), { name, text, isTaken: false });
    }
  }

  /** By its `plainName`. The attribute still counts as unused. */
  peek(name: string): string {
    return this.#values.get(name)?.text ?? '';
  }

  /** The first of these that is there, or else empty. */
  take(...names: string[]): string {
    const value = names.map((name) => this.#values.get(name)).find(Boolean);
    if (value) value.isTaken = true;
    return value?.text ?? '';
  }

  /** As the file spells them. */
  get unusedNames(): string[] {
    return [...this.#values.values()].filter(({ isTaken }) => !isTaken).map(({ name }) => name);
  }
}
