import type { Fields } from './fields.ts';

const DIRECTIVE = /([^\s,="]+)(?:=("(?:[^"\\]|\\.)*"?|[^\s,]*))?/g;
/** A structured dictionary (RFC 8941), as far as cache directives need one. */
const MEMBER = '[a-z*][a-z0-9_.*-]*(?:=(?:"(?:[^"\\\\]|\\\\.)*"|[\\w*?:/.+-]+))?';
const DICTIONARY = new RegExp(`^${MEMBER}(?:(?:[ \\t]*,[ \\t]*|; *)${MEMBER})*$`, 'i');
const MAX_SECONDS = 2 ** 31;

/** The cache directives of a response. */
export class Directives {
  /** Whether they were addressed to CDNs, and so outrank Cache-Control and Expires (RFC 9213). */
  readonly targeted: boolean;
  readonly #values = new Map<string, string>();

  constructor(headers: Fields) {
    const forCdns = headers['cdn-cache-control'] ?? '';
    this.targeted = DICTIONARY.test(forCdns);
    const text = this.targeted ? forCdns.replace(/; */g, ',') : (headers['cache-control'] ?? '');
    for (const [, name = '', value = ''] of text.toLowerCase().matchAll(DIRECTIVE)) {
      if (!this.#values.has(name)) this.#values.set(name, value);
    }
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

/** Milliseconds in a count of seconds (RFC 9111, 1.2.2). */
export function parseSeconds(text: string): number | undefined {
  return /^\d+$/.test(text) ? Math.min(Number(text), MAX_SECONDS) * 1000 : undefined;
}
