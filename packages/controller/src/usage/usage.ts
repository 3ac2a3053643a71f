import { type TrafficReport, USAGE_INTERVAL_MS, type UsageBatch, type UsageSummary } from '@colorcdn/core';
import PQueue from 'p-queue';
import { UnavailableError } from '../store/store.ts';
import { DAY_MS, dayOf, INTERVALS_PER_DAY, type UsageTable } from '../store/usage.ts';
import { type BillingPeriod, keptFrom } from './period.ts';
import { Totals } from './totals.ts';

const SUMMARIES_AT_ONCE = 2;
const MAX_WAITING_SUMMARIES = 100;

/** Whose usage is summed. */
export interface Selection {
  /** Each gets a row even without usage, and counts only from the given time on. */
  services: ReadonlyMap<string, number>;
  /** Whether all others count too. */
  withOthers: boolean;
}

/** Takes what the edges have sent to viewers, and sums it up for a bill. */
export class Usage {
  readonly #table: UsageTable;
  readonly #summaries = new PQueue({ concurrency: SUMMARIES_AT_ONCE });
  #expiredBefore = 0;

  constructor(table: UsageTable) {
    this.#table = table;
  }

  /** What an edge's clock puts in the future counts now. */
  async add({ node, instance, sequence, rows }: UsageBatch, now: number): Promise<void> {
    const oldest = keptFrom(now);
    const kept = rows.filter(({ at }) => at >= oldest).map((row) => ({ ...row, at: Math.min(row.at, now) }));
    await this.#table.add({ sender: `${node}/${instance}`, sequence, rows: kept });
  }

  /** An edge of release 0.1.0 sends no usage. Its reports have its viewers' traffic, though not the time of it. */
  async addFromReport(report: Omit<TrafficReport, 'contents'>, now: number): Promise<void> {
    const rows = report.services
      .filter(({ bytes, requests }) => bytes + requests > 0)
      .map(({ service, bytes, requests }) => ({ service, at: now, bytes, requests }));
    if (!report.metered && rows.length > 0) await this.add({ ...report, rows }, now);
  }

  summarize(period: BillingPeriod, selection: Selection): Promise<UsageSummary> {
    if (this.#summaries.size >= MAX_WAITING_SUMMARIES)
      throw new UnavailableError('too many others are asking for usage');
    return this.#summaries.add(() => this.#summarize(period, selection));
  }

  /** Costs nothing unless a month has begun since the last call. */
  async expire(now: number): Promise<void> {
    const oldest = keptFrom(now);
    if (oldest === this.#expiredBefore) return;
    for (const day of await this.#table.days()) if (day < dayOf(oldest)) await this.#table.remove(day);
    this.#expiredBefore = oldest;
  }

  async #summarize({ from, to }: BillingPeriod, { services, withOthers }: Selection) {
    const newTotals = () => new Totals((to - from) / USAGE_INTERVAL_MS);
    const all = newTotals();
    const listed = [...services.keys()];
    const byService = new Map(listed.map((service) => [service, newTotals()]));
    for (const day of await this.#table.days()) {
      const start = Date.parse(day);
      if (start >= to || start + DAY_MS <= from) continue;
      const held = await this.#table.read(day, withOthers ? undefined : listed);
      const first = Math.max(0, (from - start) / USAGE_INTERVAL_MS);
      const end = Math.min(INTERVALS_PER_DAY, (to - start) / USAGE_INTERVAL_MS);
      for (let interval = first; interval < end; interval++) {
        const at = start + interval * USAGE_INTERVAL_MS;
        let [allBytes, allRequests] = [0, 0];
        for (const each of held) {
          const [bytes, requests] = [each.bytes[interval] ?? 0, each.requests[interval] ?? 0];
          if (bytes + requests === 0 || at < (services.get(each.service) ?? 0)) continue;
          if (!byService.has(each.service)) byService.set(each.service, newTotals());
          byService.get(each.service)?.addInterval(bytes, requests);
          allBytes += bytes;
          allRequests += requests;
        }
        all.addInterval(allBytes, allRequests);
      }
    }
    const rows = [...byService].map(([service, totals]) => ({ service, ...totals.figures() }));
    return { from, to, ...all.figures(), services: rows.sort((a, b) => (a.service < b.service ? -1 : 1)) };
  }
}
