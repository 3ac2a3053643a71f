import { open } from 'node:fs/promises';
import { replaceFile } from '@colorcdn/runtime';
import type { z } from 'zod';
import { headerLine, NEWLINE, parseLine, readStateFile, toLine } from './lines.ts';
import { SerialWrites } from './serial.ts';

/**
 * A header line, then one JSON entry per line. A last line without its newline was cut off by a crash before
 * anyone was told that it was saved, and is dropped. Call `append` and `rewrite` inside `writes.run`.
 */
export class Journal<Header extends object, Entry> {
  readonly writes: SerialWrites;
  readonly #path: string;
  readonly #headerSchema: z.ZodType<Header>;
  readonly #entrySchema: z.ZodType<Entry>;
  /** The bytes and entries of the file's whole lines. */
  #size = 0;
  #length = 0;

  constructor(path: string, headerSchema: z.ZodType<Header>, entrySchema: z.ZodType<Entry>) {
    this.writes = new SerialWrites(path);
    this.#path = path;
    this.#headerSchema = headerSchema;
    this.#entrySchema = entrySchema;
  }

  get length(): number {
    return this.#length;
  }

  /** An absent file reads as the header schema's defaults and no entries. */
  async load(): Promise<{ header: Header; entries: Entry[] }> {
    const file = await readStateFile(this.#path, this.#headerSchema);
    if (!file) return { header: this.#headerSchema.parse({}), entries: [] };
    const whole = file.rest.subarray(0, file.rest.lastIndexOf(NEWLINE) + 1);
    const lines = whole.toString().split('\n').slice(0, -1);
    const entries = lines.map((line, at) => parseLine(line, this.#entrySchema, `${this.#path}:${at + 2}`));
    this.#size = file.restAt + whole.length;
    this.#length = entries.length;
    return { header: file.header, entries };
  }

  /** Without `sync` the entry survives the death of the process, but maybe not a power cut. */
  async append(entry: Entry, { sync }: { sync: boolean }): Promise<void> {
    if (this.#size === 0) await this.rewrite(this.#headerSchema.parse({}), []);
    const line = Buffer.from(toLine(entry));
    const file = await open(this.#path, 'a', 0o600);
    try {
      await file.truncate(this.#size);
      await file.appendFile(line);
      if (sync) await file.datasync();
    } finally {
      await file.close();
    }
    this.#size += line.length;
    this.#length++;
  }

  async rewrite(header: Header, entries: readonly Entry[]): Promise<void> {
    const bytes = Buffer.from(headerLine(header) + entries.map(toLine).join(''));
    await replaceFile(this.#path, bytes);
    this.#size = bytes.length;
    this.#length = entries.length;
  }
}
