import { promisify } from 'node:util';
import { gzip } from 'node:zlib';
import type { DocumentName, Documents, Freshness, StoredDocument } from '../store/store.ts';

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

/** Asks the store for a document on every call, and interprets it only when it has changed. */
export class DocumentCache<Value> {
  readonly #documents: Documents;
  readonly #name: DocumentName;
  readonly #interpret: (document: StoredDocument) => Value;
  readonly #publicStampOf: ((value: Value) => string | undefined) | undefined;
  #cached: { stamp: string; loaded: CachedDocument<Value> } | undefined;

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

  async current(freshness?: Freshness): Promise<CachedDocument<Value> | undefined> {
    const document = await this.#documents.read(this.#name, freshness);
    if (!document) return undefined;
    if (this.#cached?.stamp !== document.stamp)
      this.#cached = { stamp: document.stamp, loaded: this.#load(document) };
    return this.#cached.loaded;
  }

  #load(document: StoredDocument): CachedDocument<Value> {
    const value = this.#interpret(document);
    const stamp = this.#publicStampOf?.(value) ?? document.stamp;
    return { value, published: new PublishedDocument({ ...document, stamp }) };
  }
}
