// Where the token of a signed URL stands, and how to take it out.

export const TOKEN_PREFIX = '/_colorcdn/token/';

// In a query, or in CMCD within one, a URL is escaped once or twice.
const SLASH = '(?:/|%(?:25)*2f)';
const TILDE = '(?:~|%(?:25)*7e)';
const PREFIX = `${SLASH}_colorcdn${SLASH}token${SLASH}`;
const WELL_FORMED = `v1(?:${TILDE}[\\w.-]+){3}${TILDE}[\\w-]{43}`;
const TOKEN = new RegExp(`${PREFIX}(?:[\\w.-]|${TILDE})*|${WELL_FORMED}`, 'gi');

/** Text without any of these holds no token, which is quicker to see. */
const TOKEN_MARK = /[~%]|_colorcdn/i;

export const withoutTokens = (text: string): string =>
  TOKEN_MARK.test(text) ? text.replace(TOKEN, '') : text;

/** Parts a viewer's target into its leading token, if any, and what is asked for. */
export function splitToken(signed: string): { token?: string; target: string } {
  if (!signed.startsWith(TOKEN_PREFIX)) return { target: asPath(withoutTokens(signed)) };
  const [, token = '', rest = ''] = /^([^/?]*)(.*)$/s.exec(signed.slice(TOKEN_PREFIX.length)) ?? [];
  return { token: token.replace(/%7e/gi, '~'), target: asPath(withoutTokens(rest)) };
}

const asPath = (text: string): string => (text.startsWith('/') ? text : `/${text}`);
