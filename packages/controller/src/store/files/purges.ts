import { join } from 'node:path';
import { type Purge, type PurgeRequest, purgeSchema } from '@colorcdn/core';
import { z } from 'zod';
import type { PurgeLog } from '../store.ts';
import { Journal } from './journal.ts';

export class FilePurges implements PurgeLog {
  readonly #journal;
  readonly #maxLength: number;
  readonly #purges: Purge[] = [];
  #floor = 0;

  constructor(dir: string, maxLength: number) {
    this.#journal = new Journal(
      join(dir, 'purges.jsonl'),
      z.object({ floor: z.int().default(0) }),
      purgeSchema,
    );
    this.#maxLength = maxLength;
  }

  async load(): Promise<void> {
    const { header, entries } = await this.#journal.load();
    this.#floor = header.floor;
    for (const purge of entries) this.#keep(purge);
  }

  append(request: PurgeRequest, now: number): Promise<number> {
    return this.#journal.writes.run(async () => {
      if (this.#journal.length >= 2 * this.#maxLength) {
        await this.#journal.rewrite({ floor: this.#floor }, this.#purges);
      }
      const purge = { ...request, seq: Math.max(now, (this.#purges.at(-1)?.seq ?? 0) + 1) };
      await this.#journal.append(purge, { sync: true });
      this.#keep(purge);
      return purge.seq;
    });
  }

  async after(seq: number, limit: number): Promise<{ purges: Purge[]; floor: number }> {
    const first = this.#purges.findLastIndex((purge) => purge.seq <= seq) + 1;
    return { purges: this.#purges.slice(first, first + limit), floor: this.#floor };
  }

  close(): Promise<void> {
    return this.#journal.writes.idle();
  }

  #keep(purge: Purge): void {
    if (this.#purges.push(purge) > this.#maxLength) this.#floor = this.#purges.shift()?.seq ?? this.#floor;
  }
}
