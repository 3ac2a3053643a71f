// Common Media Client Data (CTA-5004): what a player says about itself. It never changes an answer.
import type { IncomingHttpHeaders } from 'node:http';
import { unescape as percentDecode } from 'node:querystring';
import { decodeCmcd } from '@svta/cml-cmcd';
import { z } from 'zod';
import { parseRange, type Span } from '../http/ranges.ts';

const FIELDS = ['cmcd-object', 'cmcd-request', 'cmcd-session', 'cmcd-status'];
/** Of the query parameter, and of each header field. */
const MAX_LENGTH = 2048;
/** Version 1 lets a custom key hold capitals, which a structured field parser refuses. */
const STRING_OR_CUSTOM_KEY = /"(?:[^"\\]|\\.)*"?|(?<=^|,) *[\w.]+-[\w.-]+/g;

const itemSchema = z.object({ value: z.string(), params: z.object({ r: z.string().optional() }).nullish() });

/** Values by key. `malformed` is true if some part could not be read. */
type Cmcd = Record<string, unknown>;

/** `query` is the CMCD parameter's value as sent. A part that can't be read doesn't cost the others. */
function readCmcd(query: string | undefined, headers: IncomingHttpHeaders): Cmcd | undefined {
  let cmcd = query ? decode(percentDecode(query)) : undefined;
  for (const name of FIELDS) {
    const value = headers[name];
    if (value) cmcd = { ...cmcd, ...decode(String(value)) };
  }
  return cmcd;
}

/** The next object's URL may hold a token, so only its file name is logged. */
export function cmcdForLog(query: string | undefined, headers: IncomingHttpHeaders): Cmcd | undefined {
  const cmcd = readCmcd(query, headers);
  if (cmcd?.nor === undefined) return cmcd;
  return { ...cmcd, nor: Array.isArray(cmcd.nor) ? cmcd.nor.map(fileName) : fileName(cmcd.nor) };
}

/** A URL relative to the request's. */
export interface Reference {
  url: string;
  range: Span | undefined;
}

/** What the player will ask for next: `nor` and `nrr` in version 1, and a list in `nor` in version 2. */
export function announcedIn(query: string | undefined, headers: IncomingHttpHeaders): Reference[] {
  const { nor, nrr } = readCmcd(query, headers) ?? {};
  if (nor === undefined && nrr === undefined) return [];
  return [nor ?? ''].flat().flatMap((item): Reference[] => {
    const { data } = itemSchema.safeParse(
      item instanceof Object ? item : { value: item, params: { r: nrr } },
    );
    if (!data) return [];
    const url = percentDecode(data.value);
    if (data.params?.r === undefined) return [{ url, range: undefined }];
    const [range] = parseRange(`bytes=${data.params.r}`) ?? [];
    // Infinity would not survive JSON.
    return range && 'start' in range
      ? [{ url, range: { ...range, end: Math.min(range.end, Number.MAX_SAFE_INTEGER) } }]
      : [];
  });
}

function decode(text: string): Cmcd {
  if (text.length > MAX_LENGTH) return { malformed: true };
  try {
    const lowered = text.replace(STRING_OR_CUSTOM_KEY, (it) => (it.startsWith('"') ? it : it.toLowerCase()));
    return { ...decodeCmcd(lowered) };
  } catch {
    return { malformed: true };
  }
}

/** An item with parameters, such as a range, has its URL in `value`. */
function fileName(item: unknown): string | undefined {
  const url = item instanceof Object && 'value' in item ? item.value : item;
  return typeof url === 'string' ? percentDecode(url).split('?')[0]?.split('/').at(-1) : undefined;
}
