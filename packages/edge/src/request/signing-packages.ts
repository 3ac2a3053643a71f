// Takes the tokens of RFC 9246 out of a viewer's request. For a service without issuers they are the origin's business.
import type { IncomingHttpHeaders } from 'node:http';
import { pathOf, SIGNING_PACKAGE, splitPackages, withoutPackages } from '@colorcdn/core';

/** Nothing has checked the tokens. */
export interface SigningPackages {
  inUrl: string[];
  inCookies: string[];
  /** The request without them. */
  target: string;
  headers: IncomingHttpHeaders;
}

const COOKIE_START = `${SIGNING_PACKAGE}=`;
const DOT_SEGMENT = /^(?:\.|%2e)(\.|%2e)?$/i;

/** Scrubs `sent` in place but for its cookies, which another worker may have to check again. */
export function takePackages(signed: string, sent: IncomingHttpHeaders): SigningPackages {
  for (const name in sent) {
    const value = sent[name];
    if (name !== 'cookie' && typeof value === 'string') sent[name] = withoutPackages(value);
  }
  const { tokens: inUrl, target: rest } = splitPackages(signed);
  const { tokens: inCookies, headers } = splitCookies(sent);
  const target = inUrl.length + inCookies.length > 0 ? withoutDotSegments(rest) : rest;
  return { inUrl, inCookies, target: withoutPackages(target), headers };
}

function splitCookies(sent: IncomingHttpHeaders): { tokens: string[]; headers: IncomingHttpHeaders } {
  if (!sent.cookie?.includes(SIGNING_PACKAGE)) return { tokens: [], headers: sent };
  const { cookie, ...headers } = sent;
  const [tokens, others]: [string[], string[]] = [[], []];
  for (const pair of cookie.split(';').map((each) => each.trim())) {
    if (pair.startsWith(COOKIE_START)) tokens.push(pair.slice(COOKIE_START.length).replaceAll('"', ''));
    else if (pair) others.push(withoutPackages(pair));
  }
  return { tokens, headers: others.length > 0 ? { ...headers, cookie: others.join('; ') } : headers };
}

/** RFC 3986, 5.2.4. A token is checked against the path that this gives, so that is also the one to serve. */
function withoutDotSegments(target: string): string {
  const path = pathOf(target);
  const given = path.split('/').slice(1);
  const kept: string[] = [];
  for (const [at, segment] of given.entries()) {
    const dots = DOT_SEGMENT.exec(segment);
    if (dots?.[1]) kept.pop();
    if (!dots) kept.push(segment);
    else if (at === given.length - 1) kept.push('');
  }
  return `/${kept.join('/')}${target.slice(path.length)}`;
}
