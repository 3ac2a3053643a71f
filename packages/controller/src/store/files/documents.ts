import { join } from 'node:path';
import { replaceFile } from '@colorcdn/runtime';
import { z } from 'zod';
import {
  DOCUMENT_NAMES,
  type DocumentName,
  type Documents,
  STATUS_DOCUMENTS,
  type StoredDocument,
  stamped,
} from '../store.ts';
import { damaged, headerLine, readStateFile } from './lines.ts';
import { SerialWrites } from './serial.ts';

const headerSchema = z.object({ stamp: z.string(), head: z.string() });

export class FileDocuments implements Documents {
  readonly #dir: string;
  readonly #writes: SerialWrites;
  readonly #documents = new Map<DocumentName, StoredDocument>();

  constructor(dir: string) {
    this.#dir = dir;
    this.#writes = new SerialWrites(dir);
  }

  async load(): Promise<void> {
    for (const name of [...DOCUMENT_NAMES, ...STATUS_DOCUMENTS]) {
      const file = await readStateFile(this.#pathOf(name), headerSchema);
      if (!file) continue;
      const document = stamped(file.header.head, file.rest);
      if (document.stamp !== file.header.stamp) throw damaged(this.#pathOf(name), 'wrong checksum');
      this.#documents.set(name, document);
    }
  }

  async stamp(name: DocumentName): Promise<string | undefined> {
    return this.#documents.get(name)?.stamp;
  }

  async read(name: DocumentName): Promise<StoredDocument | undefined> {
    return this.#documents.get(name);
  }

  write(name: DocumentName, document: StoredDocument, replaces: string | undefined): Promise<boolean> {
    return this.#writes.run(async () => {
      if (this.#documents.get(name)?.stamp !== replaces) return false;
      const { stamp, head, body } = document;
      await replaceFile(this.#pathOf(name), [Buffer.from(headerLine({ stamp, head })), body]);
      this.#documents.set(name, document);
      return true;
    });
  }

  close(): Promise<void> {
    return this.#writes.idle();
  }

  #pathOf(name: DocumentName): string {
    return join(this.#dir, `${name}.jsonl`);
  }
}
