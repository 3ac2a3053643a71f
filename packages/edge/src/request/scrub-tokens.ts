// Keeps tokens out of whatever is logged, keyed or sent upstream.

import { TOKEN_PREFIX, withoutTokens } from '@colorcdn/core';
import type { ClientRequest } from './client.ts';

/** A request without a token of its own may still name a signed URL in these. */
const NAMING_URLS = ['referer', 'cmcd-object', 'cmcd-request', 'cmcd-session', 'cmcd-status'];

export function scrubFields({ url, headers }: ClientRequest): void {
  for (const name of url.includes(TOKEN_PREFIX) ? Object.keys(headers) : NAMING_URLS) {
    const value = headers[name];
    if (typeof value !== 'string' || value.length < TOKEN_PREFIX.length) continue;
    const scrubbed = withoutTokens(value);
    if (scrubbed !== value) headers[name] = scrubbed;
  }
}
