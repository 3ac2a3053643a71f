// Where the token of a signed URL stands, and how to take it out.
import { pathOf } from './target.ts';

export const TOKEN_PREFIX = '/_colorcdn/token/';

// In a query, or in CMCD within one, a URL is escaped once or twice.
const SLASH = '(?:/|%(?:25)*2f)';
const TILDE = '(?:~|%(?:25)*7e)';
const PREFIX = `${SLASH}_colorcdn${SLASH}token${SLASH}`;
const WELL_FORMED = `v1(?:${TILDE}[\\w.-]+){3}${TILDE}[\\w-]{43}`;
const TOKEN = new RegExp(`${PREFIX}(?:[\\w.-]|${TILDE})*|${WELL_FORMED}`, 'gi');

/** Text without any of these holds no token, which is quicker to see. */
const mayHoldToken = (text: string): boolean =>
  text.includes('~') || text.includes('%') || text.includes('_c') || text.includes('_C');

export const withoutTokens = (text: string): string => (mayHoldToken(text) ? text.replace(TOKEN, '') : text);

/** Parts a viewer's target into its leading token, if any, and what is asked for. */
export function splitToken(signed: string): { token?: string; target: string } {
  if (!signed.startsWith(TOKEN_PREFIX)) return { target: asPath(withoutTokens(signed)) };
  const path = pathOf(signed);
  const slash = path.indexOf('/', TOKEN_PREFIX.length);
  const token = path.slice(TOKEN_PREFIX.length, slash < 0 ? undefined : slash);
  const target = asPath(withoutTokens(signed.slice(TOKEN_PREFIX.length + token.length)));
  return { token: token.includes('%') ? token.replace(/%7e/gi, '~') : token, target };
}

const asPath = (text: string): string => (text.startsWith('/') ? text : `/${text}`);
