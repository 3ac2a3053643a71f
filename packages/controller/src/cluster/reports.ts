import { noTraffic, type Traffic } from '@colorcdn/core';
import type { Configuration } from '../config/configuration.ts';
import type { Tenure } from '../config/tenures.ts';
import { rowOf, type Scope, TOTAL_ROW, withRatios } from '../store/stats.ts';
import { type ReportLog, UnavailableError } from '../store/store.ts';
import { sumTraffic, trafficSince } from '../store/traffic.ts';
import type { Thread } from '../threads/thread.ts';
import type { Usage } from '../usage/usage.ts';
import { type PackedReport, readReport } from './read-report.ts';
import type { Registry } from './registry.ts';

/** A smaller report is read in about a millisecond, which isn't worth a trip to another thread. */
const MAX_INLINE_BYTES = 32 * 2 ** 10;
const MAX_READING_BYTES = 128 * 2 ** 20;
const MAX_BACKLOG_BYTES = 64 * 2 ** 20;

interface ReportsParts {
  log: ReportLog;
  usage: Usage;
  configuration: Configuration;
  registry: Registry;
  thread: Thread;
}

/** Takes the edges' reports, and sums their traffic. */
export class Reports {
  readonly #parts: ReportsParts;
  #readingBytes = 0;

  constructor(parts: ReportsParts) {
    this.#parts = parts;
  }

  async accept(body: Uint8Array): Promise<void> {
    const { log, usage } = this.#parts;
    if ((await log.backlog()) > MAX_BACKLOG_BYTES)
      throw new UnavailableError('earlier reports are still being folded');
    const report = body.length <= MAX_INLINE_BYTES ? readReport(body) : await this.#readLarge(body);
    const { node, instance, sequence, counts } = report;
    await log.add({ sender: `${node}/${instance}`, sequence, counts, traffic: await this.#rowsOf(report) });
    // Even for a repeat, since the first try may have ended here. Usage tells repeats by itself.
    await usage.addFromReport(report, Date.now());
  }

  async stats() {
    const traffic = await this.#parts.log.traffic();
    const rows = (scope: Scope) =>
      [...traffic]
        .filter(([row]) => row.startsWith(rowOf(scope, '')))
        .sort(([a], [b]) => (a < b ? -1 : 1))
        .map(([row, sums]) => ({ id: row.slice(scope.length + 1), ...withRatios(sums) }));
    const total = withRatios(traffic.get(TOTAL_ROW) ?? noTraffic());
    return { total, nodes: rows('node'), sites: rows('site'), services: rows('service') };
  }

  /** Of these services alone. The sums of nodes and sites are left out, since they hold other services' traffic. */
  async statsOf(tenures: readonly Tenure[]) {
    const traffic = await this.#parts.log.traffic();
    const services = tenures
      .map(({ service, earlierTraffic }) => ({
        id: service,
        ...withRatios(trafficSince(earlierTraffic, traffic.get(rowOf('service', service)))),
      }))
      .sort((a, b) => (a.id < b.id ? -1 : 1));
    return { total: withRatios(sumTraffic(services)), nodes: [], sites: [], services };
  }

  forgetNode(id: string): Promise<void> {
    return this.#parts.log.removeTraffic(rowOf('node', id));
  }

  async #readLarge(body: Uint8Array): Promise<PackedReport> {
    if (this.#readingBytes > MAX_READING_BYTES)
      throw new UnavailableError('earlier reports are still being read');
    this.#readingBytes += body.length;
    try {
      return await this.#parts.thread.run('readReport', body);
    } finally {
      this.#readingBytes -= body.length;
    }
  }

  /** Only known nodes and services get rows of their own, which bounds the table. */
  async #rowsOf({ node, services }: PackedReport): Promise<Record<string, Traffic>> {
    const { registry, configuration } = this.#parts;
    const [site, cached] = await Promise.all([registry.siteOf(node), configuration.current()]);
    const total = sumTraffic(services);
    const rows: Record<string, Traffic> = { [TOTAL_ROW]: total };
    if (site) Object.assign(rows, { [rowOf('node', node)]: total, [rowOf('site', site)]: total });
    const configured = new Set(cached?.value.config.services.map(({ id }) => id));
    for (const traffic of services.filter(({ service }) => configured.has(service))) {
      const row = rowOf('service', traffic.service);
      rows[row] = sumTraffic([rows[row] ?? noTraffic(), traffic]);
    }
    return rows;
  }
}
