import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { DocumentName, Documents, StoredDocument } from '../store/store.ts';

/** JSON that many clients download: it is serialized once, and compressed once if anyone asks. */
export class PublishedDocument {
  readonly stamp: string;
  readonly body: Uint8Array;
  #gzipped: Promise<Buffer> | undefined;

  constructor({ stamp, body }: StoredDocument) {
    this.stamp = stamp;
    this.body = body;
  }

  gzipped(): Promise<Buffer> {
    this.#gzipped ??= promisify(gzip)(this.body);
    return this.#gzipped;
  }
}

export interface CachedDocument<Value> {
  readonly value: Value;
  readonly published: PublishedDocument;
}

/** Asks the store for a document's stamp on every call, and for the document only when that has changed. */
export class DocumentCache<Value> {
  readonly #documents: Documents;
  readonly #name: DocumentName;
  readonly #interpret: (document: StoredDocument) => Value;
  readonly #publicStampOf: ((value: Value) => string | undefined) | undefined;
  #cached: { stamp: string; loaded: Promise<CachedDocument<Value> | undefined> } | undefined;

  /** With `publicStampOf`, clients see another stamp than the store's. */
  constructor(
    documents: Documents,
    name: DocumentName,
    interpret: (document: StoredDocument) => Value,
    publicStampOf?: (value: Value) => string | undefined,
  ) {
    this.#publicStampOf = publicStampOf;
    this.#documents = documents;
    this.#name = name;
    this.#interpret = interpret;
  }

  async current(): Promise<CachedDocument<Value> | undefined> {
    const stamp = await this.#documents.stamp(this.#name);
    if (stamp === undefined) return undefined;
    if (this.#cached?.stamp !== stamp) this.#cached = { stamp, loaded: this.#load() };
    return this.#cached.loaded;
  }

  async #load(): Promise<CachedDocument<Value> | undefined> {
    try {
      const document = await this.#documents.read(this.#name);
      if (!document) return undefined;
      const value = this.#interpret(document);
      const stamp = this.#publicStampOf?.(value) ?? document.stamp;
      return { value, published: new PublishedDocument({ ...document, stamp }) };
    } catch (error) {
      this.#cached = undefined;
      throw error;
    }
  }
}
