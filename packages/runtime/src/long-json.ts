// Parses a JSON object whose bulk is a few long lists of numbers or strings, a stretch of each at a time. The lists
// are found by a plain search, and JSON.parse checks every guess: after a wrong one the text is parsed whole.
import { randomUUID } from 'node:crypto';

const STRETCH_BYTES = 8192;

/** `listKeys` are the keys of the long lists. The result is always that of `JSON.parse`. */
export function* parseLongJson(json: Buffer, listKeys: readonly string[]): Generator<void, unknown> {
  try {
    return yield* parseApart(json, listKeys);
  } catch {
    return JSON.parse(json.toString());
  }
}

function* parseApart(json: Buffer, listKeys: readonly string[]): Generator<void, unknown> {
  const lists: { key: string; marker: string; items: unknown[] }[] = [];
  let [outline, at] = ['', 0];
  for (const key of listKeys) {
    const opening = `"${key}":[`;
    const found = json.indexOf(opening, at);
    if (found < 0) continue;
    const start = found + opening.length;
    const end = json.indexOf(']', start);
    if (end < 0) throw new SyntaxError('a list has no end');
    const marker = randomUUID();
    outline += `${json.toString('utf8', at, start - 1)}"${marker}"`;
    lists.push({ key, marker, items: yield* parseItems(json.subarray(start, end)) });
    at = end + 1;
  }
  const object = JSON.parse(outline + json.toString('utf8', at));
  for (const { key, marker, items } of lists) {
    if (object[key] !== marker) throw new SyntaxError('a list was found in the wrong place');
    object[key] = items;
  }
  return object;
}

function* parseItems(list: Buffer): Generator<void, unknown[]> {
  const stretches: unknown[][] = [];
  for (let start = 0; start <= list.length; ) {
    const comma = list.indexOf(',', start + STRETCH_BYTES);
    const end = comma < 0 ? list.length : comma;
    stretches.push(JSON.parse(`[${list.toString('utf8', start, end)}]`));
    start = end + 1;
    yield;
  }
  if (stretches.length > 1 && stretches.some(({ length }) => length === 0))
    throw new SyntaxError('a comma is astray');
  return ([] as unknown[]).concat(...stretches);
}
