import { decodeText, InputError, messageOf, parseInput } from '@colorcdn/core';
import type { z } from 'zod';

const MAX_DEPTH = 64;

export const encodeJson = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

export function decodeJson<Value>(bytes: Uint8Array, schema: z.ZodType<Value>, source: string): Value {
  const text = decodeText(bytes, source);
  if (isTooDeep(text)) throw new InputError(`${source}: is nested more than ${MAX_DEPTH} deep`);
  let json: unknown;
  try {
    json = JSON.parse(text);
  } catch (cause) {
    throw new InputError(`${source}: is not JSON: ${messageOf(cause).replace(/\s+/g, ' ')}`);
  }
  return parseInput(schema, json, source);
}

/** JSON.parse would take a hundred bytes of memory for each open bracket. */
function isTooDeep(text: string): boolean {
  let [depth, inString] = [0, false];
  for (let at = 0; at < text.length && depth <= MAX_DEPTH; at++) {
    const mark = text[at];
    if (mark === '"') inString = !inString;
    else if (mark === '\\') at++;
    else if (inString) continue;
    else if (mark === '[' || mark === '{') depth++;
    else if (mark === ']' || mark === '}') depth--;
  }
  return depth > MAX_DEPTH;
}
