import { join } from 'node:path';
import { messageOf, type Stamps } from '@colorcdn/core';
import { z } from 'zod';
import type { ControllerClient } from './controller-client.ts';
import type { Logger } from './logger.ts';
import { StoredFile } from './stored-file.ts';

const FORMAT = 1;

export interface MirrorOptions {
  client: ControllerClient;
  dataDir: string;
  logger: Logger;
  /** Another process writes the file. */
  readOnly?: boolean;
}

/** One of the controller's documents, kept in memory and on disk so that a service outlives the controller. */
export class MirroredDocument<Value> {
  readonly #name: keyof Stamps;
  readonly #schema: z.ZodType<Value>;
  readonly #options: MirrorOptions;
  readonly #file: StoredFile<{ stamp: string; document: Value }>;
  #copy: { stamp: string; document: Value } | undefined;
  /** The copy's JSON, until it is on disk. */
  #unsaved: Buffer | undefined;
  #hasWarned = false;

  constructor(name: keyof Stamps, schema: z.ZodType<Value>, options: MirrorOptions) {
    this.#name = name;
    this.#schema = schema;
    this.#options = options;
    const copySchema = z.object({ stamp: z.string(), document: schema });
    this.#file = new StoredFile(join(options.dataDir, `${name}.json`), FORMAT, copySchema);
  }

  get value(): Value | undefined {
    return this.#copy?.document;
  }

  get stamp(): string | undefined {
    return this.#copy?.stamp;
  }

  /** Reads the copy on disk. A damaged one is passed over: the controller has the original. */
  async load(): Promise<void> {
    try {
      const saved = await this.#file.read();
      if (saved) this.#adopt(saved);
      if (this.#unsaved) await this.#save(this.#unsaved);
    } catch (error) {
      this.#options.logger.warn(`ignoring ${messageOf(error)}`);
    }
  }

  /** Downloads the document if its stamp has changed, and says whether it did. One call at a time. */
  async follow(stamps: Stamps): Promise<boolean> {
    const stamp = stamps[this.#name] ?? null;
    const isNew = stamp !== null && stamp !== this.#copy?.stamp;
    const fresh = isNew ? await this.download(this.#options.client) : undefined;
    const keepsOwn = (stamp === null || isNew) && (await this.defend(fresh && this.trim(fresh.document)));
    const changed = isNew && !keepsOwn;
    if (fresh && changed) this.#adopt(fresh);
    if (this.#unsaved) await this.#save(this.#unsaved);
    return changed;
  }

  protected download(client: ControllerClient): Promise<{ stamp: string; document: Value; json: Buffer }> {
    return client.download(`/${this.#name}`, this.#schema);
  }

  /** Called when the controller has another document, or none. Says whether to keep the copy for now. */
  protected async defend(_theirs: Value | undefined): Promise<boolean> {
    return false;
  }

  /** The part of a document that this node may hold. It returns the same object if that is all of it. */
  protected trim(document: Value): Value {
    return document;
  }

  /** `json` is absent for the copy from the disk. */
  #adopt({ stamp, document: whole, json }: { stamp: string; document: Value; json?: Buffer }): void {
    const document = this.trim(whole);
    this.#copy = { stamp, document };
    if (this.#options.readOnly) return;
    this.#unsaved = document === whole ? json : Buffer.from(JSON.stringify(document));
  }

  async #save(json: Buffer): Promise<void> {
    const opening = Buffer.from(`{"stamp":${JSON.stringify(this.stamp)},"document":`);
    try {
      await this.#file.writeJson(opening, json, Buffer.from('}'));
      this.#unsaved = undefined;
      this.#hasWarned = false;
    } catch (error) {
      if (!this.#hasWarned) this.#options.logger.warn(`cannot save ${this.#file.path}: ${messageOf(error)}`);
      this.#hasWarned = true;
    }
  }
}
