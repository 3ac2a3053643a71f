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
      this.#copy = await this.#file.read();
    } catch (error) {
      this.#options.logger.warn(`ignoring ${messageOf(error)}`);
    }
  }

  /** Downloads the document if its stamp has changed, and says whether it did. One call at a time. */
  async follow(stamps: Stamps): Promise<boolean> {
    const stamp = stamps[this.#name];
    const isNew = stamp !== null && stamp !== this.#copy?.stamp;
    const fresh = isNew ? await this.#options.client.download(`/${this.#name}`, this.#schema) : undefined;
    const keepsOwn = (stamp === null || isNew) && (await this.defend(fresh?.document));
    const changed = isNew && !keepsOwn;
    if (fresh && changed) {
      this.#copy = { stamp: fresh.stamp, document: fresh.document };
      if (!this.#options.readOnly) this.#unsaved = fresh.json;
    }
    if (this.#unsaved) await this.#save(this.#unsaved);
    return changed;
  }

  /** Called when the controller has another document, or none. Says whether to keep the copy for now. */
  protected async defend(_theirs: Value | undefined): Promise<boolean> {
    return false;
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
