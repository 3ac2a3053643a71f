import { durationMs, noTraffic } from '@colorcdn/core';
import type { Configuration } from '../config/configuration.ts';
import { DocumentCache } from '../documents/published.ts';
import { TOTAL_ROW } from '../store/stats.ts';
import type { Store } from '../store/store.ts';
import { COUNTERS } from '../store/traffic.ts';
import type { Thread } from '../threads/thread.ts';
import { type HistoryHead, historyHeadOf, type TrafficPeriod } from './samples.ts';

const MIN_PERIOD_MS = 1000;
const REPORTS_PER_PERIOD = 2;
/** The history is written whole, so a large network's is written less often. */
const MAX_WRITTEN_BYTES_PER_MS = 32;

interface StatsHistoryParts {
  store: Store;
  configuration: Configuration;
  thread: Thread;
}

/** Samples the traffic table. Every controller tries, and the first to write wins. */
export class StatsHistory {
  readonly #parts: StatsHistoryParts;
  readonly #cache: DocumentCache<HistoryHead>;
  /** When the table was last seen to equal the newest sample. */
  #quietUntil: number | undefined;

  constructor(parts: StatsHistoryParts) {
    this.#parts = parts;
    this.#cache = new DocumentCache(parts.store.documents, 'stats-history', historyHeadOf);
  }

  /** Does nothing until a sample is due, nor while no traffic is reported. */
  async sample(now: number): Promise<void> {
    const { store, configuration, thread } = this.#parts;
    const [config, old] = await Promise.all([configuration.current(), this.#cache.current()]);
    if (!config) {
      // No edge serves without a config, so the first period may start here.
      this.#quietUntil = now;
      return;
    }
    const history = old?.published.body;
    const periodMs = Math.max(
      MIN_PERIOD_MS,
      REPORTS_PER_PERIOD * durationMs(config.value.config.coloring.reportEvery),
      (history?.length ?? 0) / MAX_WRITTEN_BYTES_PER_MS,
    );
    // By distance, so that a sample from a clock that was far ahead doesn't stop the history.
    const isRecent = (time = 0) => Math.abs(now - time) < periodMs;
    if (isRecent(old?.value.at) || isRecent(this.#quietUntil)) return;

    const traffic = await store.reports.traffic();
    const total = traffic.get(TOTAL_ROW) ?? noTraffic();
    const head = { at: now, activity: COUNTERS.reduce((sum, counter) => sum + total[counter], 0) };
    if (head.activity === (old?.value.activity ?? 0)) {
      this.#quietUntil = now;
      return;
    }
    const document = await thread.run('addSample', { history, traffic, head, quietUntil: this.#quietUntil });
    await store.documents.write('stats-history', document, old?.published.stamp);
  }

  async periodsOf(row: string): Promise<TrafficPeriod[]> {
    const history = (await this.#cache.current())?.published.body;
    return history ? this.#parts.thread.run('readPeriods', { history, row }) : [];
  }
}
