import { decodeText, InputError, messageOf, parseInput } from '@colorcdn/core';
import type { z } from 'zod';

export const encodeJson = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

export function decodeJson<Value>(bytes: Uint8Array, schema: z.ZodType<Value>, source: string): Value {
  const text = decodeText(bytes, source);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new InputError(`${source}: is not JSON: ${messageOf(cause).replace(/\s+/g, ' ')}`);
  }
  return parseInput(schema, json, source);
}
