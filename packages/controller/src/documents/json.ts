import { decodeText, InputError, messageOf, parseInput } from '@colorcdn/core';
import type { z } from 'zod';

const MAX_DEPTH = 64;
const [QUOTE, BACKSLASH, OPEN_LIST, OPEN_OBJECT, CLOSE_LIST, CLOSE_OBJECT] = Buffer.from('"\\[{]}');

export const encodeJson = (value: unknown): Uint8Array => new TextEncoder().encode(JSON.stringify(value));

export function decodeJson<Value>(bytes: Uint8Array, schema: z.ZodType<Value>, source: string): Value {
  return parseJson(decodeText(bytes, source), schema, source);
}

export function parseJson<Value>(text: string, schema: z.ZodType<Value>, source: string): Value {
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
  let depth = 0;
  for (let at = 0; at < text.length && depth <= MAX_DEPTH; at++) {
    const mark = text.charCodeAt(at);
    if (mark === QUOTE) at = endOfString(text, at);
    else if (mark === OPEN_LIST || mark === OPEN_OBJECT) depth++;
    else if (mark === CLOSE_LIST || mark === CLOSE_OBJECT) depth--;
  }
  return depth > MAX_DEPTH;
}

function endOfString(text: string, start: number): number {
  let at = start + 1;
  while (at < text.length && text.charCodeAt(at) !== QUOTE) at += text.charCodeAt(at) === BACKSLASH ? 2 : 1;
  return at;
}
