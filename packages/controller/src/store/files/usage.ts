// Each day has a file, which is brought up to date now and then. Meanwhile a journal holds the sums that each batch has
// led to. They are sums and not steps, so that a crash between the two kinds of file adds nothing twice.
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { messageOf, startOfInterval, type UsageRow, usageBatchSchema } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { LRUCache } from 'lru-cache';
import { z } from 'zod';
import { UnavailableError } from '../store.ts';
import {
  dayOf,
  INTERVALS_PER_DAY,
  intervalInDay,
  MAX_SERVICES_PER_DAY,
  MAX_USAGE_SENDERS,
  type NewUsage,
  type Sequences,
  type ServiceDay,
  sequencesSchema,
  serviceDaySchema,
  type UsageTable,
} from '../usage.ts';
import { Journal } from './journal.ts';

const MAX_JOURNAL_ROWS = 50_000;
const MAX_OPEN_DAYS = 2;
const LAST_DATE_MS = Date.UTC(9999, 0);

const headerSchema = z.object({ sequences: sequencesSchema.default([]) });
const sumSchema = usageBatchSchema.shape.rows.element.extend({
  at: z.int().min(0).max(LAST_DATE_MS),
  bytes: z.number().min(0),
  requests: z.number().min(0),
});
const entrySchema = z.object({ sender: z.string(), sequence: z.int(), sums: z.array(sumSchema) });
const compiledDaySchema = z.compile(serviceDaySchema);

type Day = Map<string, ServiceDay>;

export class FileUsage implements UsageTable {
  readonly #dir: string;
  readonly #journal;
  readonly #sequences = new LRUCache<string, number>({ max: MAX_USAGE_SENDERS });
  /** The days that are ahead of their files. */
  readonly #open = new Map<string, Day>();
  #days = new Set<string>();
  #journalRows = 0;

  constructor(dir: string) {
    this.#dir = join(dir, 'usage');
    this.#journal = new Journal(join(dir, 'usage.jsonl'), headerSchema, entrySchema);
  }

  async load(): Promise<void> {
    const names = await readdir(this.#dir).catch((error) =>
      errorCode(error) === 'ENOENT' ? [] : Promise.reject(error),
    );
    this.#days = new Set(names.flatMap((name) => /^\d{4}-\d\d-\d\d(?=\.jsonl$)/.exec(name) ?? []));
    const { header, entries } = await this.#journal.load();
    for (const [sender, sequence] of header.sequences) this.#sequences.set(sender, sequence);
    for (const entry of entries) await this.#apply(entry);
  }

  add({ sender, sequence, rows }: NewUsage): Promise<boolean> {
    return this.#journal.writes.run(async () => {
      if (sequence <= (this.#sequences.peek(sender) ?? 0)) return false;
      if (this.#journalRows >= MAX_JOURNAL_ROWS || this.#open.size > MAX_OPEN_DAYS) await this.#checkpoint();
      const entry = { sender, sequence, sums: await this.#sumsWith(rows) };
      await this.#journal.append(entry, { sync: false });
      await this.#apply(entry);
      return true;
    });
  }

  async days(): Promise<string[]> {
    return [...this.#days].sort();
  }

  async read(day: string, services?: readonly string[]): Promise<ServiceDay[]> {
    const held = await this.#current(day).catch((cause) => {
      throw new UnavailableError(messageOf(cause), { cause });
    });
    return services ? services.flatMap((service) => held.get(service) ?? []) : [...held.values()];
  }

  async sequences(): Promise<Sequences> {
    return [...this.#sequences].reverse();
  }

  raise(day: string, services: ServiceDay[]): Promise<void> {
    return this.#journal.writes.run(async () => {
      const held = await this.#current(day);
      for (const { service, bytes, requests } of services)
        for (const [interval, count] of bytes.entries())
          raiseIn(held, service, interval, count, requests[interval] ?? 0);
      await this.#write(day, held);
    });
  }

  raiseSequences(sequences: Sequences): Promise<void> {
    return this.#journal.writes.run(() => {
      for (const [sender, sequence] of sequences)
        if (sequence > (this.#sequences.peek(sender) ?? 0)) this.#sequences.set(sender, sequence);
      return this.#checkpoint();
    });
  }

  remove(day: string): Promise<void> {
    return this.#journal.writes.run(async () => {
      if (this.#open.has(day)) await this.#checkpoint();
      await rm(this.#pathOf(day), { force: true });
      this.#days.delete(day);
    });
  }

  close(): Promise<void> {
    return this.#journal.writes.idle();
  }

  async #sumsWith(rows: UsageRow[]): Promise<UsageRow[]> {
    const sums = new Map<string, UsageRow>();
    for (const { service, at, bytes, requests } of rows) {
      const key = `${startOfInterval(at)} ${service}`;
      const held = (await this.#opened(dayOf(at))).get(service);
      const interval = intervalInDay(at);
      const before = sums.get(key) ?? { bytes: held?.bytes[interval], requests: held?.requests[interval] };
      sums.set(key, {
        service,
        at,
        bytes: bytes + (before.bytes ?? 0),
        requests: requests + (before.requests ?? 0),
      });
    }
    return [...sums.values()];
  }

  async #apply({ sender, sequence, sums }: z.output<typeof entrySchema>): Promise<void> {
    for (const { service, at, bytes, requests } of sums) {
      const day = dayOf(at);
      raiseIn(await this.#opened(day), service, intervalInDay(at), bytes, requests);
      this.#days.add(day);
    }
    this.#sequences.set(sender, sequence);
    this.#journalRows += Math.max(1, sums.length);
  }

  async #checkpoint(): Promise<void> {
    for (const [day, held] of this.#open) await this.#write(day, held);
    await this.#journal.rewrite({ sequences: await this.sequences() }, []);
    this.#open.clear();
    this.#journalRows = 0;
  }

  async #opened(day: string): Promise<Day> {
    const held = await this.#current(day);
    this.#open.set(day, held);
    return held;
  }

  async #current(day: string): Promise<Day> {
    const open = this.#open.get(day);
    if (open) return open;
    const { entries } = await this.#fileOf(day).load();
    return new Map(entries.map((entry) => [entry.service, entry]));
  }

  async #write(day: string, held: Day): Promise<void> {
    if (held.size === 0) return;
    await mkdir(this.#dir, { recursive: true, mode: 0o700 });
    await this.#fileOf(day).rewrite({}, [...held.values()]);
    this.#days.add(day);
  }

  #fileOf(day: string): Journal<object, ServiceDay> {
    return new Journal(this.#pathOf(day), z.object({}), compiledDaySchema);
  }

  #pathOf(day: string): string {
    return join(this.#dir, `${day}.jsonl`);
  }
}

function raiseIn(day: Day, service: string, interval: number, bytes: number, requests: number): void {
  const zeros = () => new Array<number>(INTERVALS_PER_DAY).fill(0);
  if (!day.has(service) && day.size < MAX_SERVICES_PER_DAY)
    day.set(service, { service, bytes: zeros(), requests: zeros() });
  const held = day.get(service);
  if (!held) return;
  held.bytes[interval] = Math.max(held.bytes[interval] ?? 0, bytes);
  held.requests[interval] = Math.max(held.requests[interval] ?? 0, requests);
}
