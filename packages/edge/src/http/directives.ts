import type { Fields } from './fields.ts';

const DIRECTIVE = /([^\s,="]+)(?:=("(?:[^"\\]|\\.)*"?|[^\s,]*))?/g;
/** A structured dictionary (RFC 8941), as far as cache directives need one. */
const MEMBER = '[a-z*][a-z0-9_.*-]*(?:=(?:"(?:[^"\\\\]|\\\\.)*"|[\\w*?:/.+-]+))?';
const DICTIONARY = new RegExp(`^${MEMBER}(?:(?:[ \\t]*,[ \\t]*|; *)${MEMBER})*$`, 'i');
const MAX_SECONDS = 2 ** 31;

/** The name by which Surrogate-Control can address edges. */
const DEVICE = 'colorcdn';
export const SURROGATE_CAPABILITY = `${DEVICE}="Surrogate/1.0"`;
/** In the grammar of the W3C's Edge Architecture note. Its extra seconds after "+" are not used. */
const SURROGATE_DIRECTIVE = /^(?:(no-store)|(max-age)=(\d+)(?:\+\d+)?|(stale-[a-z-]+)=(\d+))(?: *; *(\S+))?$/;

type Values = Map<string, string>;

/** The cache directives of a response: CDN-Cache-Control, or else Surrogate-Control, or else Cache-Control. */
export class Directives {
  /** Whether they were addressed to CDNs, and so outrank Cache-Control and Expires (RFC 9213). */
  readonly targeted: boolean;
  readonly #values: Values;

  constructor(headers: Fields) {
    const general = parse(headers['cache-control'] ?? '');
    const targeted = forCdns(headers) ?? forSurrogates(headers, general);
    this.targeted = targeted !== undefined;
    this.#values = targeted ?? general;
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  /** A directive's seconds, in milliseconds. A value that is no number counts as 0. */
  duration(name: string): number | undefined {
    const value = this.#values.get(name);
    if (value === undefined) return undefined;
    return parseSeconds(this.targeted ? value : value.replace(/^"(.*)"$/, '$1')) ?? 0;
  }
}

function parse(text: string): Values {
  const values: Values = new Map();
  const lower = text.toLowerCase();
  // `matchAll` would compile the pattern again for each response.
  for (let match = DIRECTIVE.exec(lower); match; match = DIRECTIVE.exec(lower)) {
    const [, name = '', value = ''] = match;
    if (!values.has(name)) values.set(name, value);
  }
  return values;
}

function forCdns({ 'cdn-cache-control': text = '' }: Fields): Values | undefined {
  return DICTIONARY.test(text) ? parse(text.replace(/; */g, ',')) : undefined;
}

function forSurrogates({ 'surrogate-control': text = '' }: Fields, general: Values): Values | undefined {
  if (!text) return undefined;
  const values: Values = new Map();
  for (const member of text.toLowerCase().split(',')) {
    const [, flag, maxAge, lifetime, stale, grace, device] = SURROGATE_DIRECTIVE.exec(member.trim()) ?? [];
    const name = flag ?? maxAge ?? stale;
    if (name && (device ? device === DEVICE : !values.has(name))) values.set(name, lifetime ?? grace ?? '');
  }
  if (!values.has('max-age') && !values.has('no-store')) return undefined;
  // A proxy may add Surrogate-Control to every response, and it has no word for "private".
  for (const name of ['private', 'no-store']) if (general.has(name)) values.set(name, '');
  return values;
}

/** Milliseconds in a count of seconds (RFC 9111, 1.2.2). */
export function parseSeconds(text: string): number | undefined {
  return /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) * 1000 : undefined;
}
