import { promisify } from 'node:util';
import { gunzip, gunzipSync, gzip } from 'node:zlib';
import { z } from 'zod';
import type { DocumentName, Documents, StoredDocument } from '../store/store.ts';
import { listOf, StoredList } from './stored-list.ts';

const MAX_VERSIONS = 100;
const MAX_BYTES = 16 * 2 ** 20;
/** No node would download a longer document, and an imported history may hold anything. */
const UNPACKING = { maxOutputLength: 256 * 2 ** 20 };

const entrySchema = z.object({ version: z.int(), stamp: z.string(), head: z.string(), gzip: z.string() });
type Entry = z.output<typeof entrySchema>;

/**
 * The earlier versions of a document. Each is kept here before it is replaced, so a crash between the two writes
 * loses none. `current` is always the version in force, which this may or may not hold already.
 */
export class History {
  readonly #list: StoredList<Entry>;

  constructor(documents: Documents, name: DocumentName) {
    this.#list = new StoredList(documents, name, entrySchema);
  }

  async keep(current: number, { stamp, head, body }: StoredDocument): Promise<void> {
    const entry = { version: current, stamp, head, gzip: (await promisify(gzip)(body)).toString('base64') };
    await this.#list.update((entries) =>
      entries.some((kept) => kept.gzip === entry.gzip)
        ? entries
        : withinLimits([entry, ...entries.filter(({ version }) => version < current)]),
    );
  }

  /** Adds the versions that another store's history has and this one lacks. */
  merge(other: StoredDocument): Promise<void> {
    const theirs = listOf(other, entrySchema, 'the imported history');
    return this.#list.update((entries) => {
      const byVersion = new Map([...theirs, ...entries].map((entry) => [entry.version, entry]));
      return withinLimits([...byVersion.values()].sort((a, b) => b.version - a.version));
    });
  }

  /** Newest first. */
  async before(current: number): Promise<Entry[]> {
    return (await this.#list.entries()).filter(({ version }) => version < current);
  }

  async read(version: number, current: number): Promise<StoredDocument | undefined> {
    const entry = (await this.before(current)).find((kept) => kept.version === version);
    if (!entry) return undefined;
    const body = await promisify(gunzip)(Buffer.from(entry.gzip, 'base64'), UNPACKING);
    return { stamp: entry.stamp, head: entry.head, body };
  }
}

/** Unpacks one body at a time. It blocks, so it is for a worker thread. */
export function mapKeptBodies<Result>(history: StoredDocument, read: (body: Uint8Array) => Result): Result[] {
  return listOf(history, entrySchema, 'its body').map((entry) =>
    read(gunzipSync(Buffer.from(entry.gzip, 'base64'), UNPACKING)),
  );
}

/** The newest stays whatever its size, so that one step back is always possible. */
function withinLimits(entries: Entry[]): Entry[] {
  let bytes = 0;
  return entries.slice(0, MAX_VERSIONS).filter(({ head, gzip }, index) => {
    bytes += head.length + gzip.length;
    return index === 0 || bytes <= MAX_BYTES;
  });
}
