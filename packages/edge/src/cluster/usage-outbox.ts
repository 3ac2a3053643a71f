// The usage that no controller has confirmed yet, in memory and on disk.
//
// A row belongs to one numbered batch from the start, and a controller adds each number once. A file that lags behind
// its batch, or outlives it, can therefore be sent after a crash: it never makes a byte count twice.
import { mkdir, readdir, rm } from 'node:fs/promises';
import { join } from 'node:path';
import { MAX_USAGE_ROWS, messageOf, type UsageBatch, type UsageRow, usageBatchSchema } from '@colorcdn/core';
import { errorCode, type Logger, StoredFile } from '@colorcdn/runtime';
import type { WorkerSlot } from '../request/node.ts';

const FORMAT = 1;
const MAX_WAITING_ROWS = 200_000;

export interface OutboxOptions {
  self: { id: string; instance: string };
  slot: WorkerSlot;
  dataDir: string;
  logger: Logger;
}

interface Entry {
  batch: UsageBatch;
  file: StoredFile<UsageBatch>;
}

export class UsageOutbox {
  readonly #options: OutboxOptions;
  readonly #dir: string;
  /** Each instance's batches are in order, since a controller ignores one that comes after a later one. */
  readonly #waiting = new Set<Entry>();
  /** Their files are yet to be written, or to be removed if they no longer wait. */
  readonly #changed = new Set<Entry>();
  /** The batch that still takes rows, and those rows by interval and service. */
  #open: { entry: Entry; rows: Map<string, UsageRow> } | undefined;
  #sequence = 0;
  #rowCount = 0;

  constructor(options: OutboxOptions) {
    this.#options = options;
    this.#dir = join(options.dataDir, 'usage');
  }

  get length(): number {
    return this.#waiting.size;
  }

  /** Takes over what earlier runs have left, however many workers those had. */
  async load(): Promise<void> {
    const { slot, logger } = this.#options;
    const warn = (error: unknown) => logger.warn(`skipped usage on the disk: ${messageOf(error)}`);
    const names = await readdir(this.#dir).catch((error) => {
      if (errorCode(error) !== 'ENOENT') warn(error);
      return [];
    });
    const left: Entry[] = [];
    for (const name of names.filter((each) => Number.parseInt(each, 10) % slot.count === slot.index)) {
      const file = this.#fileNamed(name);
      const batch = await (name.endsWith('.new') ? rm(file.path) : file.read()).catch(warn);
      if (batch) left.push({ batch, file });
    }
    for (const entry of left.sort((a, b) => a.batch.sequence - b.batch.sequence)) {
      this.#waiting.add(entry);
      this.#rowCount += entry.batch.rows.length;
    }
  }

  add(row: UsageRow): void {
    const key = `${row.at} ${row.service}`;
    const known = this.#open?.rows.get(key);
    if (!this.#open || (!known && this.#open.rows.size >= MAX_USAGE_ROWS)) this.#open = this.#begin();
    const { entry, rows } = this.#open;
    this.#changed.add(entry);
    if (known) {
      known.bytes += row.bytes;
      known.requests += row.requests;
      return;
    }
    rows.set(key, row);
    entry.batch.rows.push(row);
    if (++this.#rowCount > MAX_WAITING_ROWS) this.#dropOldest();
  }

  /** Lets go of the oldest batch once `send` has resolved for it. From its first try on, a batch doesn't change. */
  async sendOldest(send: (batch: UsageBatch) => Promise<void>): Promise<void> {
    const [entry] = this.#waiting;
    if (!entry) return;
    if (entry === this.#open?.entry) this.#open = undefined;
    await send(entry.batch);
    this.#remove(entry);
  }

  /** Brings the files up to date. One call at a time. */
  async save(): Promise<void> {
    for (const entry of [...this.#changed]) {
      this.#changed.delete(entry);
      try {
        await (this.#waiting.has(entry) ? this.#write(entry) : rm(entry.file.path, { force: true }));
      } catch (cause) {
        if (this.#waiting.has(entry)) this.#changed.add(entry);
        throw new Error(`${this.#dir}: cannot be written: ${errorCode(cause) ?? messageOf(cause)}`, {
          cause,
        });
      }
    }
  }

  async #write({ file, batch }: Entry): Promise<void> {
    await mkdir(this.#dir, { mode: 0o700 }).catch(() => {});
    await file.write(batch);
  }

  #begin() {
    const { self, slot } = this.#options;
    const batch = { node: self.id, instance: self.instance, sequence: ++this.#sequence, rows: [] };
    const entry: Entry = {
      batch,
      file: this.#fileNamed(`${slot.index}-${self.instance}-${batch.sequence}.json`),
    };
    this.#waiting.add(entry);
    return { entry, rows: new Map<string, UsageRow>() };
  }

  #dropOldest(): void {
    const [oldest] = this.#waiting;
    if (oldest) this.#remove(oldest);
    this.#options.logger.error(
      `dropped the oldest usage: over ${MAX_WAITING_ROWS} rows wait for a controller`,
    );
  }

  #remove(entry: Entry): void {
    if (this.#waiting.delete(entry)) this.#rowCount -= entry.batch.rows.length;
    this.#changed.add(entry);
  }

  #fileNamed(name: string): StoredFile<UsageBatch> {
    return new StoredFile(join(this.#dir, name), FORMAT, usageBatchSchema);
  }
}
