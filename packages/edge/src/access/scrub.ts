// Keeps tokens out of whatever is logged, keyed or sent upstream.

import { TOKEN_PREFIX } from '@colorcdn/runtime';
import type { Inbound } from '../request/exchange.ts';

// In a query, or in CMCD within one, a URL is escaped once or twice.
const SLASH = '(?:/|%(?:25)*2f)';
const TILDE = '(?:~|%(?:25)*7e)';
const PREFIX = `${SLASH}_colorcdn${SLASH}token${SLASH}`;
const WELL_FORMED = `v1(?:${TILDE}[\\w.-]+){3}${TILDE}[\\w-]{43}`;
const TOKEN = new RegExp(`${PREFIX}(?:[\\w.-]|${TILDE})*|${WELL_FORMED}`, 'gi');

export const withoutTokens = (text: string): string => text.replace(TOKEN, '');

/** A request without a token of its own may still name a signed URL in these. */
const NAMING_URLS = ['referer', 'cmcd-object', 'cmcd-request', 'cmcd-session', 'cmcd-status'];

export function scrubFields({ url, headers }: Inbound): void {
  for (const name of url.includes(TOKEN_PREFIX) ? Object.keys(headers) : NAMING_URLS) {
    const value = headers[name];
    if (typeof value === 'string') headers[name] = withoutTokens(value);
  }
}
