// An HLS media playlist may import variables from its master playlist, and either of the two may be read first.
import { isDeepStrictEqual } from 'node:util';
import type { Variables } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';

/** About what each of the two maps may take. */
const MAX_BYTES = 16 * 2 ** 20;
const ENTRY_BYTES = 256;

export interface Master {
  target: string;
  variables: Variables;
}

/** Both sides go by the name of the media playlist. Of several masters, the one read last counts. */
export class Imports<Importer extends { bytes: Buffer }> {
  readonly #masters = new LRUCache<string, Master>({ maxSize: MAX_BYTES });
  readonly #importers = new LRUCache<string, Importer>({ maxSize: MAX_BYTES });

  /** Keeps a playlist that imports anything, to be read again when its values come or change. */
  masterOf(name: string, playlist: Importer): Master | undefined {
    if (!playlist.bytes.includes('IMPORT=')) {
      this.#importers.delete(name);
      return undefined;
    }
    this.#importers.set(name, playlist, { size: ENTRY_BYTES + name.length + playlist.bytes.length });
    return this.#masters.get(name);
  }

  /** Returns the variants that must be read again. */
  define(master: Master, variants: string[]): Importer[] {
    let size = ENTRY_BYTES + master.target.length;
    for (const [name, value] of master.variables) size += ENTRY_BYTES + name.length + value.length;
    return variants.flatMap((name) => {
      const isChanged = !isDeepStrictEqual(this.#masters.get(name)?.variables, master.variables);
      this.#masters.set(name, master, { size: size + name.length });
      return (isChanged && this.#importers.get(name)) || [];
    });
  }
}
