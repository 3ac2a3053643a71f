import { z } from 'zod';
import {
  type DocumentName,
  type Documents,
  type Freshness,
  type StoredDocument,
  stamped,
} from '../store/store.ts';
import { decodeJson, encodeJson } from './json.ts';
import { OptimisticLock } from './optimistic-lock.ts';
import { DocumentCache } from './published.ts';

const FORMAT = 1;

export function listOf<Entry>(
  { body }: StoredDocument,
  entrySchema: z.ZodType<Entry>,
  source: string,
): Entry[] {
  return decodeJson(body, z.object({ format: z.literal(FORMAT), entries: z.array(entrySchema) }), source)
    .entries;
}

/** A document that holds a list, which any controller may change. Its owner keeps it bounded. */
export class StoredList<Entry> {
  readonly #documents: Documents;
  readonly #name: DocumentName;
  readonly #cache: DocumentCache<Entry[]>;
  readonly #lock: OptimisticLock;

  constructor(documents: Documents, name: DocumentName, entrySchema: z.ZodType<Entry>) {
    this.#documents = documents;
    this.#name = name;
    this.#cache = new DocumentCache(documents, name, (document) =>
      listOf(document, entrySchema, `the stored ${name}`),
    );
    this.#lock = new OptimisticLock(name);
  }

  async entries(freshness?: Freshness): Promise<readonly Entry[]> {
    return (await this.#cache.current(freshness))?.value ?? [];
  }

  /** `change` may be called more than once. It returns its argument to leave the list as it is. */
  async update(change: (entries: readonly Entry[]) => readonly Entry[]): Promise<void> {
    await this.#lock.update(async () => {
      const old = await this.#cache.current();
      const before = old?.value ?? [];
      const entries = change(before);
      if (entries === before) return true;
      const document = stamped('', encodeJson({ format: FORMAT, entries }));
      return this.#documents.write(this.#name, document, old?.published.stamp);
    });
  }
}
