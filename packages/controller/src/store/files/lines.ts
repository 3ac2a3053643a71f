// Every state file starts with one line of JSON that names its format.
import { readFile } from 'node:fs/promises';
import { InputError, messageOf, parseInput } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import { z } from 'zod';
import { STORE_FORMAT } from '../store.ts';

export const NEWLINE = 0x0a;

export const toLine = (value: unknown): string => `${JSON.stringify(value)}\n`;

export const headerLine = (header: object): string => toLine({ format: STORE_FORMAT, ...header });

export function damaged(place: string, reason: string): InputError {
  return new InputError(`${place}: is damaged (${reason}); restore the file or move it away`);
}

export function parseLine<Value>(line: string, schema: z.ZodType<Value>, place: string): Value {
  try {
    return parseInput(schema, JSON.parse(line), 'unexpected content');
  } catch (error) {
    throw damaged(place, error instanceof InputError ? error.message : 'not JSON');
  }
}

/** Resolves with nothing if the file is absent. */
export async function readStateFile<Header>(path: string, schema: z.ZodType<Header>) {
  const bytes = await readFile(path).catch((cause) => {
    if (errorCode(cause) === 'ENOENT') return undefined;
    throw new InputError(`${path}: cannot be read: ${messageOf(cause)}`, { cause });
  });
  if (!bytes) return undefined;
  const restAt = bytes.indexOf(NEWLINE) + 1;
  const line = bytes.toString('utf8', 0, restAt || undefined);
  const { format } = parseLine(line, z.object({ format: z.int() }), path);
  if (format !== STORE_FORMAT) {
    throw new InputError(`${path}: has format ${format}, and this release reads ${STORE_FORMAT}`);
  }
  if (restAt === 0) throw damaged(path, 'cut short');
  return { header: parseLine(line, schema, path), restAt, rest: bytes.subarray(restAt) };
}
