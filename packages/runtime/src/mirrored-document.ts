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
}

/** One of the controller's documents, kept in memory and on disk so that a service outlives the controller. */
export class MirroredDocument<Value> {
  readonly #name: keyof Stamps;
  readonly #schema: z.ZodType<Value>;
  readonly #options: MirrorOptions;
  readonly #file: StoredFile<{ stamp: string; document: Value }>;
  #copy: { stamp: string; document: Value } | undefined;
  #saved = true;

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
    if (changed) this.#copy = fresh;
    if (changed || !this.#saved) await this.#save();
    return changed;
  }

  /** Called when the controller has another document, or none. Says whether to keep the copy for now. */
  protected async defend(_theirs: Value | undefined): Promise<boolean> {
    return false;
  }

  async #save(): Promise<void> {
    try {
      if (this.#copy) await this.#file.write(this.#copy);
      this.#saved = true;
    } catch (error) {
      if (this.#saved) this.#options.logger.warn(`cannot save ${this.#file.path}: ${messageOf(error)}`);
      this.#saved = false;
    }
  }
}
