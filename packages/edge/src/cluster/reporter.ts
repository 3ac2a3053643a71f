import type { Report } from '@colorcdn/core';
import { type ControllerClient, ControllerError } from '@colorcdn/runtime';
import type { Identity } from '../identity.ts';
import type { Tally } from './tally.ts';

/** The controller will never take a report that it has answered so. */
const HOPELESS = new Set([400, 413, 422]);

/** Sends the tally to the controller. One report is sent until it arrives, while the tally gathers the next. */
export class Reporter {
  readonly #client: ControllerClient;
  readonly #self: Identity;
  readonly #tally: Tally;
  #sequence = 0;
  #unsent: Report | undefined;

  constructor(client: ControllerClient, self: Identity, tally: Tally) {
    this.#client = client;
    this.#self = self;
    this.#tally = tally;
  }

  async send(): Promise<void> {
    this.#unsent ??= this.#next();
    try {
      if (this.#unsent) await this.#client.upload('/reports', this.#unsent);
      this.#unsent = undefined;
    } catch (error) {
      if (error instanceof ControllerError && HOPELESS.has(error.status ?? 0)) this.#unsent = undefined;
      throw error;
    }
  }

  #next(): Report | undefined {
    const { id: node, instance } = this.#self;
    const news = this.#tally.take();
    return news.services.length > 0 ? { node, instance, sequence: ++this.#sequence, ...news } : undefined;
  }
}
