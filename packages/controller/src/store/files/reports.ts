import { join } from 'node:path';
import { MAX_NODES, noTraffic, type Traffic, trafficSchema } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { type NewReport, type ReportLog, weightOf } from '../store.ts';
import { sumTraffic } from '../traffic.ts';
import { Journal } from './journal.ts';

const MAX_SENDERS = 4 * MAX_NODES;

// Sums outgrow the bound that one report has.
const sumSchema = z.record(trafficSchema.keyof(), z.number());

/** The sums and sequences of the reports up to position `through`. */
const headerSchema = z.object({
  through: z.int().default(0),
  /** The sender that has been silent longest comes first. */
  sequences: z.array(z.tuple([z.string(), z.int()])).default([]),
  traffic: z.array(z.tuple([z.string(), sumSchema])).default([]),
});

const entrySchema = z.object({
  position: z.int(),
  sender: z.string(),
  sequence: z.int(),
  traffic: z.record(z.string(), sumSchema),
  counts: z.string(),
});

type Entry = z.output<typeof entrySchema>;

export class FileReports implements ReportLog {
  readonly #journal;
  readonly #sequences = new LRUCache<string, number>({ max: MAX_SENDERS });
  #traffic = new Map<string, Traffic>();
  #waiting: Entry[] = [];
  #backlog = 0;
  #position = 0;

  constructor(dir: string) {
    this.#journal = new Journal(join(dir, 'reports.jsonl'), headerSchema, entrySchema);
  }

  async load(): Promise<void> {
    const { header, entries } = await this.#journal.load();
    for (const [sender, sequence] of header.sequences) this.#sequences.set(sender, sequence);
    this.#traffic = new Map(header.traffic);
    this.#position = header.through;
    this.#setWaiting(entries);
    for (const entry of entries) if (entry.position > header.through) this.#apply(entry);
  }

  add(report: NewReport): Promise<boolean> {
    return this.#journal.writes.run(async () => {
      if (report.sequence <= (this.#sequences.peek(report.sender) ?? 0)) return false;
      // Never below the time, so that positions still rise if this file is lost and the demand is not.
      const entry = { position: Math.max(this.#position + 1, Date.now()), ...report };
      await this.#journal.append(entry, { sync: false });
      this.#apply(entry);
      this.#waiting.push(entry);
      this.#backlog += weightOf(entry.counts);
      return true;
    });
  }

  async traffic(): Promise<Map<string, Traffic>> {
    return new Map(this.#traffic);
  }

  removeTraffic(row: string): Promise<void> {
    return this.#journal.writes.run(async () => {
      if (this.#traffic.delete(row)) await this.#rewrite(this.#waiting);
    });
  }

  async waiting(): Promise<{ position: number; counts: string }[]> {
    return this.#waiting.map(({ position, counts }) => ({ position, counts }));
  }

  async backlog(): Promise<number> {
    return this.#backlog;
  }

  discardThrough(position: number): Promise<void> {
    return this.#journal.writes.run(() =>
      this.#rewrite(this.#waiting.filter((entry) => entry.position > position)),
    );
  }

  close(): Promise<void> {
    return this.#journal.writes.idle();
  }

  #apply({ position, sender, sequence, traffic }: Entry): void {
    this.#position = position;
    this.#sequences.set(sender, sequence);
    for (const [row, more] of Object.entries(traffic)) {
      this.#traffic.set(row, sumTraffic([this.#traffic.get(row) ?? noTraffic(), more]));
    }
  }

  async #rewrite(waiting: Entry[]): Promise<void> {
    const sequences = [...this.#sequences].reverse();
    const header = { through: this.#position, sequences, traffic: [...this.#traffic] };
    await this.#journal.rewrite(header, waiting);
    this.#setWaiting(waiting);
  }

  #setWaiting(waiting: Entry[]): void {
    this.#waiting = waiting;
    this.#backlog = waiting.reduce((sum, { counts }) => sum + weightOf(counts), 0);
  }
}
