import { messageOf, type NodePlan, parseSize } from '@colorcdn/core';
import type { Parts } from '../../parts.ts';
import { PreloadRun, type Progress, type RunOptions } from './run.ts';
import { Throttle } from './throttle.ts';

/** Fetches a node's newly tagged contents ahead of demand. Each recolor ends one round and begins the next. */
export class Preloader {
  readonly progress: Progress = {
    settled: new Set(),
    pending: 0,
    bytes: new Map(),
    failures: { inventory: 0, fetch: 0 },
  };
  readonly #parts: Parts;
  readonly #throttle: Throttle;
  #plan: NodePlan | undefined;
  #former: NodePlan | undefined;
  /** The former plan of the first round that has not come to its end. */
  #owed: NodePlan | undefined;
  /** The plan's version and the rate, as the latest round had them. */
  #settings = '';
  #current = new AbortController();
  #runs = Promise.resolve();
  #isClosed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#throttle = new Throttle(parts);
  }

  /** To be called when the plan or the config may have changed. */
  follow(): void {
    const { plan, planVersion, config } = this.#parts.view;
    if (plan !== this.#plan) [this.#former, this.#plan] = [this.#plan, plan];
    const rate = parseSize(String(config?.coloring.preloadRate));
    const settings = `${planVersion} ${rate}`;
    if (settings === this.#settings) return;
    this.#settings = settings;
    this.#current.abort();
    if (!plan || !rate || this.#isClosed) return;
    this.#current = new AbortController();
    const former = this.#former ?? plan;
    this.#owed ??= former;
    const options = { plan, formers: [...new Set([this.#owed, former])], rate, signal: this.#current.signal };
    this.#runs = this.#runs.then(() => this.#run(options));
  }

  close(): void {
    this.#isClosed = true;
    this.#current.abort();
  }

  async #run(options: RunOptions): Promise<void> {
    if (options.signal.aborted) return;
    await new PreloadRun(this.#parts, options, this.#throttle, this.progress).run().catch((error) => {
      if (!options.signal.aborted) this.#parts.logger.warn(`preloading has stopped: ${messageOf(error)}`);
    });
    this.progress.pending = 0;
    if (!options.signal.aborted) this.#owed = undefined;
  }
}
