import { messageOf, type NodePlan, parseSize } from '@colorcdn/core';
import { PreloadRun, type Progress, type RunOptions, type RunTools } from './run.ts';

/** Fetches a node's newly tagged contents ahead of demand. Each recolor ends one run and begins the next. */
export class Preloader {
  readonly progress: Progress = {
    settled: new Map(),
    pending: 0,
    bytes: new Map(),
    failures: { inventory: 0, fetch: 0 },
  };
  readonly #tools: RunTools;
  #plan: NodePlan | undefined;
  #former: NodePlan | undefined;
  /** The former plan of the first run that has not come to its end. */
  #owed: NodePlan | undefined;
  /** The plan's version and the rate, as the latest run had them. */
  #settings = '';
  #current = new AbortController();
  #runs = Promise.resolve();
  #isClosed = false;

  constructor(tools: RunTools) {
    this.#tools = tools;
  }

  /** To be called when the plan or the config may have changed. */
  follow(): void {
    const { plan, planVersion, config } = this.#tools.cluster;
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
    await new PreloadRun(this.#tools, options, this.progress).run().catch((error) => {
      if (!options.signal.aborted) this.#tools.logger.warn(`preloading has stopped: ${messageOf(error)}`);
    });
    this.progress.pending = 0;
    if (!options.signal.aborted) this.#owed = undefined;
  }
}
