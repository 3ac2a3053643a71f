// What the controllers have lately heard. Its times are on the node table's clock, which they all share.
import {
  type CertificateTerm,
  type Config,
  certificateTermSchema,
  type HealthReport,
  IDLE_HEALTH_EVERY_MS,
  MAX_NODES,
} from '@colorcdn/core';
import { z } from 'zod';
import { rowOf, TOTAL_ROW } from '../store/stats.ts';
import { isLocalRow, localRow, originRow, type Rows, rowsSchema, sumRows, turnedAwayRow } from './rows.ts';

const SLOT_MS = 5000;
const WINDOW_MS = 3 * IDLE_HEALTH_EVERY_MS;
/** Whoever is locked out calls again every second. */
const REFUSAL_MS = 10_000;
/** A process's reports may go to different controllers, and so be added out of order. */
const KEPT_SEQUENCES = 8;
const MAX_SENDERS = 8 * MAX_NODES;
const MAX_LOCAL_ROWS = 500;
export const MAX_STRANGERS = 5;

const DAY_MS = 24 * 3600_000;
const CERTIFICATE_NOTICE = { ms: 14 * DAY_MS, shareOfLife: 1 / 4 };

const seen = z.object({ id: z.string(), at: z.number() });

export const recentSchema = z.object({
  /** Newest first. */
  slots: z.array(z.object({ at: z.number(), rows: rowsSchema })),
  /** Each process, and its last reports. */
  senders: z.array(seen.extend({ sequences: z.array(z.int()) })),
  /** Each node, resolver and controller that reports, and those of its certificates that are near their end. */
  reporters: z.array(seen.extend({ certificates: z.array(certificateTermSchema) })),
  /** Known nodes whose token has been refused. */
  refusedNodes: z.array(seen),
  /** The addresses of others whose token has been refused. */
  strangers: z.array(seen),
});

export type Recent = z.output<typeof recentSchema>;
export const NOTHING_RECENT: Recent = {
  slots: [],
  senders: [],
  reporters: [],
  refusedNodes: [],
  strangers: [],
};

/** What one controller has heard, and not yet stored. */
export interface UnsavedHealth {
  reports: HealthReport[];
  refusedNodes: string[];
  strangers: string[];
}

export const reporterOf = ({ role, name }: Pick<HealthReport, 'role' | 'name'>): string => `${role} ${name}`;

/** A short-lived certificate is renewed only days before its end. */
export function noticeOf({ validFrom, validTo }: CertificateTerm): number {
  return validTo - Math.min(CERTIFICATE_NOTICE.ms, (validTo - validFrom) * CERTIFICATE_NOTICE.shareOfLife);
}

/** Adds the news and drops what is too old. `added` has the outcomes of the reports that were not repeats. */
export function withNews(
  old: Recent,
  news: UnsavedHealth,
  { clock, now, config }: { clock: number; now: number; config: Config | undefined },
): { recent: Recent; added: Rows } {
  // By distance, since the clock steps back when the store is emptied.
  const within = <Entry extends { at: number }>(ms: number, entries: Entry[]) =>
    entries.filter(({ at }) => Math.abs(clock - at) <= ms);
  const seenNow = (ids: string[]) => ids.map((id) => ({ id, at: clock }));

  const { senders, fresh } = withoutRepeats(within(2 * WINDOW_MS, old.senders), news.reports, clock);
  const slots = within(WINDOW_MS, old.slots);
  const added = config ? rowsOf(fresh, config, slots) : [];
  const reporters = fresh.map((report) => ({
    id: reporterOf(report),
    at: clock,
    certificates: report.certificates.filter((certificate) => noticeOf(certificate) <= now),
  }));
  const recent = {
    slots: withRows(slots, added, clock - (clock % SLOT_MS)),
    senders,
    reporters: newest(MAX_SENDERS, within(WINDOW_MS, old.reporters), reporters),
    refusedNodes: newest(MAX_NODES, within(REFUSAL_MS, old.refusedNodes), seenNow(news.refusedNodes)),
    strangers: newest(MAX_STRANGERS, within(REFUSAL_MS, old.strangers), seenNow(news.strangers)),
  };
  return { recent, added };
}

/** The last entry of each id. */
function newest<Entry extends { id: string }>(limit: number, old: Entry[], more: Entry[]): Entry[] {
  return [...new Map([...old, ...more].map((entry) => [entry.id, entry])).values()].slice(-limit);
}

function withoutRepeats(old: Recent['senders'], reports: HealthReport[], clock: number) {
  const senders = new Map(old.map((sender) => [sender.id, sender]));
  const fresh: HealthReport[] = [];
  for (const report of reports) {
    const { instance: id, sequence } = report;
    const had = senders.get(id)?.sequences ?? [];
    if (had.includes(sequence) || sequence <= Math.max(...had) - KEPT_SEQUENCES) continue;
    const sequences = [...had.filter((each) => each > sequence - KEPT_SEQUENCES), sequence];
    senders.set(id, { id, at: clock, sequences });
    fresh.push(report);
  }
  return { senders: [...senders.values()].slice(-MAX_SENDERS), fresh };
}

/** Only what the config names gets a row. A service at one site has one only while it has errors there. */
function rowsOf(reports: HealthReport[], config: Config, slots: Recent['slots']): Rows {
  if (reports.length === 0) return [];
  const services = new Map(config.services.map((service) => [service.id, service]));
  const sites = new Set(config.sites.map(({ id }) => id));
  const local = new Set(
    slots.flatMap(({ rows }) =>
      rows.filter(([name, { errors }]) => errors > 0 && isLocalRow(name)).map(([name]) => name),
    ),
  );
  const rows: Rows = [];
  for (const { site, outcomes: all } of reports) {
    for (const { service, origin, ...outcomes } of all) {
      if (service === undefined) {
        if (site && sites.has(site))
          rows.push([TOTAL_ROW, outcomes], [rowOf('site', site), outcomes], [turnedAwayRow(site), outcomes]);
        continue;
      }
      const origins = services.get(service)?.origins;
      if (origin && origins?.some(({ url }) => url === origin))
        rows.push([originRow(service, origin), outcomes]);
      if (origin || !origins) continue;
      rows.push([TOTAL_ROW, outcomes], [rowOf('service', service), outcomes]);
      if (!site || !sites.has(site)) continue;
      rows.push([rowOf('site', site), outcomes]);
      const name = localRow(service, site);
      if (outcomes.errors > 0 && local.size < MAX_LOCAL_ROWS) local.add(name);
      if (local.has(name)) rows.push([name, outcomes]);
    }
  }
  return [...sumRows(rows)];
}

function withRows(slots: Recent['slots'], rows: Rows, at: number): Recent['slots'] {
  if (rows.length === 0) return slots;
  const [latest, ...earlier] = slots;
  if (!latest || latest.at < at) return [{ at, rows }, ...slots];
  return [{ at: latest.at, rows: [...sumRows([...latest.rows, ...rows])] }, ...earlier];
}
