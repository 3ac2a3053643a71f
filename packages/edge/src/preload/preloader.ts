import { messageOf, type NodePlan, parseSize } from '@colorcdn/core';
import type { Parts } from '../parts.ts';
import { Pace } from './pace.ts';
import { type Orders, type Progress, Round } from './round.ts';

/** Fetches a node's newly tagged contents ahead of demand. Each recolor ends one round and begins the next. */
export class Preloader {
  readonly progress: Progress = {
    settled: new Set(),
    pending: 0,
    bytes: new Map(),
    failures: { inventory: 0, fetch: 0 },
  };
  readonly #parts: Parts;
  readonly #pace: Pace;
  #plan: NodePlan | undefined;
  #former: NodePlan | undefined;
  /** The former plan of the first round that has not come to its end. */
  #owed: NodePlan | undefined;
  /** The plan's version and the rate, as the latest round had them. */
  #terms = '';
  #round = new AbortController();
  #rounds = Promise.resolve();
  #isClosed = false;

  constructor(parts: Parts) {
    this.#parts = parts;
    this.#pace = new Pace(parts);
  }

  /** To be called when the plan or the config may have changed. */
  follow(): void {
    const { plan, planVersion, config } = this.#parts.view;
    if (plan !== this.#plan) [this.#former, this.#plan] = [this.#plan, plan];
    const rate = parseSize(String(config?.coloring.preloadRate));
    const terms = `${planVersion} ${rate}`;
    if (terms === this.#terms) return;
    this.#terms = terms;
    this.#round.abort();
    if (!plan || !rate || this.#isClosed) return;
    this.#round = new AbortController();
    const former = this.#former ?? plan;
    this.#owed ??= former;
    const orders = { plan, formers: [...new Set([this.#owed, former])], rate, signal: this.#round.signal };
    this.#rounds = this.#rounds.then(() => this.#run(orders));
  }

  close(): void {
    this.#isClosed = true;
    this.#round.abort();
  }

  async #run(orders: Orders): Promise<void> {
    if (orders.signal.aborted) return;
    await new Round(this.#parts, orders, this.#pace, this.progress).run().catch((error) => {
      if (!orders.signal.aborted) this.#parts.logger.warn(`preloading has stopped: ${messageOf(error)}`);
    });
    this.progress.pending = 0;
    if (!orders.signal.aborted) this.#owed = undefined;
  }
}
