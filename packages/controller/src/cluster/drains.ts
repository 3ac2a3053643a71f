import { MAX_NODES } from '@colorcdn/core';
import { z } from 'zod';
import { StoredList } from '../documents/stored-list.ts';
import type { Documents } from '../store/store.ts';

/** The nodes that an operator has drained. Apart from the node table, which every heartbeat overwrites. */
export class Drains {
  readonly #list;

  constructor(documents: Documents) {
    this.#list = new StoredList(documents, 'drains', z.object({ id: z.string(), at: z.number() }));
  }

  /** When each drain began, by node. */
  async all(): Promise<Map<string, number>> {
    return new Map((await this.#list.entries()).map(({ id, at }) => [id, at]));
  }

  begin(id: string): Promise<void> {
    return this.#list.update((drains) =>
      drains.some((drain) => drain.id === id)
        ? drains
        : [...drains, { id, at: Date.now() }].slice(-MAX_NODES),
    );
  }

  end(id: string): Promise<void> {
    return this.#list.update((drains) =>
      drains.some((drain) => drain.id === id) ? drains.filter((drain) => drain.id !== id) : drains,
    );
  }
}
