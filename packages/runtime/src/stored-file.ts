import { access, constants, mkdir, open, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { InputError, messageOf, parseInput } from '@colorcdn/core';
import { z } from 'zod';
import { errorCode } from './listen.ts';

/** Creates the `--data` folder, or says why it can't be used. */
export async function prepareDataDir(dir: string): Promise<void> {
  try {
    await mkdir(dir, { recursive: true, mode: 0o700 });
    await access(dir, constants.W_OK);
  } catch (cause) {
    throw new InputError(`--data: cannot write to ${dir}: ${messageOf(cause)}`, { cause });
  }
}

/** After a crash the file holds either its old bytes or all the new ones. One writer at a time. */
export async function replaceFile(path: string, data: string | Uint8Array | Uint8Array[]): Promise<void> {
  const draft = await open(`${path}.new`, 'w', 0o600);
  try {
    await writeFile(draft, data);
    await draft.datasync();
  } finally {
    await draft.close();
  }
  await rename(`${path}.new`, path);
  await syncFolder(dirname(path));
}

/** Makes a rename outlive a power cut. The file is in place by now, and not every file system can do this. */
async function syncFolder(dir: string): Promise<void> {
  const folder = await open(dir, 'r').catch(() => undefined);
  await folder?.sync().catch(() => {});
  await folder?.close();
}

const envelopeSchema = z.object({ format: z.int(), value: z.unknown() });

/** A JSON file of the form `{ "format": 1, "value": ... }`. */
export class StoredFile<Value> {
  readonly path: string;
  readonly #format: number;
  readonly #schema: z.ZodType<Value>;

  constructor(path: string, format: number, schema: z.ZodType<Value>) {
    this.path = path;
    this.#format = format;
    this.#schema = schema;
  }

  /** Resolves with nothing if the file is absent, and rejects with an InputError if it can't be understood. */
  async read(): Promise<Value | undefined> {
    let json: unknown;
    try {
      json = JSON.parse(await readFile(this.path, 'utf8'));
    } catch (cause) {
      if (errorCode(cause) === 'ENOENT') return undefined;
      throw new InputError(`${this.path}: cannot be read: ${messageOf(cause)}`, { cause });
    }
    const { format, value } = parseInput(envelopeSchema, json, this.path);
    if (format !== this.#format) {
      throw new InputError(`${this.path}: has format ${format}, and this release reads ${this.#format}`);
    }
    return parseInput(this.#schema, value, this.path);
  }

  write(value: Value): Promise<void> {
    return replaceFile(this.path, JSON.stringify({ format: this.#format, value }));
  }

  /** For a value whose JSON is at hand, in parts. */
  writeJson(...parts: Uint8Array[]): Promise<void> {
    const opening = Buffer.from(`{"format":${this.#format},"value":`);
    return replaceFile(this.path, [opening, ...parts, Buffer.from('}')]);
  }
}
