import { join } from 'node:path';
import { isDeepStrictEqual } from 'node:util';
import { z } from 'zod';
import { type NodeRecord, type NodeTable, nodeRecordSchema } from '../store.ts';
import { Journal } from './journal.ts';

/** A heartbeat that brings no news but its time is saved only this often. */
const SAVE_EVERY_MS = 5000;

export class FileNodes implements NodeTable {
  readonly #journal;
  readonly #records = new Map<string, NodeRecord>();
  #clock = 0;
  #readAt = performance.now();
  #savedAt = 0;
  #nextSave: Promise<void> | undefined;

  constructor(dir: string) {
    const headerSchema = z.object({ clock: z.number().default(0) });
    this.#journal = new Journal(join(dir, 'nodes.jsonl'), headerSchema, nodeRecordSchema);
  }

  async load(): Promise<void> {
    const { header, entries } = await this.#journal.load();
    for (const record of entries) this.#records.set(record.id, record);
    this.#clock = this.#savedAt = header.clock;
  }

  async clock(maxStepMs: number): Promise<number> {
    const now = performance.now();
    this.#clock += Math.min(now - this.#readAt, maxStepMs);
    this.#readAt = now;
    if (this.#records.size > 0 && this.#clock - this.#savedAt >= SAVE_EVERY_MS) void this.#save();
    return Math.floor(this.#clock);
  }

  async get(id: string): Promise<NodeRecord | undefined> {
    return this.#records.get(id);
  }

  async all(): Promise<NodeRecord[]> {
    return [...this.#records.values()];
  }

  async size(): Promise<number> {
    return this.#records.size;
  }

  async put(record: NodeRecord): Promise<void> {
    const old = this.#records.get(record.id);
    this.#records.set(record.id, record);
    const { seenAt, planVersion, configVersion, purgeSeq } = record;
    if (!isDeepStrictEqual({ ...old, seenAt, planVersion, configVersion, purgeSeq }, record))
      await this.#save();
  }

  async remove(id: string): Promise<void> {
    this.#records.delete(id);
    await this.#save();
  }

  async close(): Promise<void> {
    if (this.#records.size > 0) await this.#save();
    await this.#journal.writes.idle();
  }

  /** Callers share the next write. It may fail: heartbeats rebuild the table, and must outlive a full disk. */
  #save(): Promise<void> {
    this.#nextSave ??= this.#journal.writes
      .run(() => {
        this.#nextSave = undefined;
        this.#savedAt = this.#clock;
        return this.#journal.rewrite({ clock: this.#clock }, [...this.#records.values()]);
      })
      .catch(() => {});
    return this.#nextSave;
  }
}
