import type { TrafficReport } from '@colorcdn/core';
import { type ControllerClient, ControllerError, inSteps } from '@colorcdn/runtime';
import type { TrafficStats } from '../request/traffic-stats.ts';
import type { Identity } from '../upstream/identity.ts';

/** The controller will never take a report that it has answered so. */
const HOPELESS = new Set([400, 413, 422]);
const STEP_CHARACTERS = 4096;

/** Sends the tally to the controller. One report is sent until it arrives, while the tally gathers the next. */
export class Reporter {
  readonly #client: ControllerClient;
  readonly #self: Identity;
  readonly #stats: TrafficStats;
  #sequence = 0;
  #unsent: Buffer | undefined;

  constructor(client: ControllerClient, self: Identity, stats: TrafficStats) {
    this.#client = client;
    this.#self = self;
    this.#stats = stats;
  }

  async send(): Promise<void> {
    this.#unsent ??= await this.#next();
    try {
      if (this.#unsent) await this.#client.upload('/reports', this.#unsent);
      this.#unsent = undefined;
    } catch (error) {
      if (error instanceof ControllerError && HOPELESS.has(error.status ?? 0)) this.#unsent = undefined;
      throw error;
    }
  }

  async #next(): Promise<Buffer | undefined> {
    const { id: node, instance } = this.#self;
    const { contents, services } = this.#stats.take();
    if (services.length === 0) return undefined;
    return inSteps(
      encodeReport({ node, instance, sequence: ++this.#sequence, metered: true, services }, contents),
    );
  }
}

function* encodeReport(
  head: Omit<TrafficReport, 'contents'>,
  contents: Iterable<string>,
): Generator<void, Buffer> {
  const parts: Buffer[] = [];
  let [text, separator] = [`${JSON.stringify(head).slice(0, -1)},"contents":[`, ''];
  for (const json of contents) {
    text += separator + json;
    separator = ',';
    if (text.length < STEP_CHARACTERS) continue;
    parts.push(Buffer.from(text));
    text = '';
    yield;
  }
  return Buffer.concat([...parts, Buffer.from(`${text}]}`)]);
}
