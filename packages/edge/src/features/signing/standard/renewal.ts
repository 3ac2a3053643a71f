// Signed Token Renewal (RFC 9246, 3): each answer brings the next token, in a cookie.
import { type Jwk, SIGNING_PACKAGE } from '@colorcdn/core';
import type { ResponseFilter } from '../../../media/response-filter.ts';
import { signJwt } from './jwt.ts';
import type { Scheme } from './uri-container.ts';

export interface Renewal {
  claims: { iat?: number | undefined };
  /** Of the next token, in seconds. */
  lifetime: number;
  /** How many segments of the path the cookie is for. */
  depth: number;
  key: Jwk;
}

/** A player on another site's page sends the cookie only with the first two, which browsers take only by HTTPS. */
const ATTRIBUTES = { https: 'Secure; SameSite=None; HttpOnly', http: 'HttpOnly' };

/** Nothing if the path is shorter than the depth, or can't stand in a cookie. */
export function renewalFilter(renewal: Renewal, scheme: Scheme, path: string): ResponseFilter | undefined {
  const { claims, lifetime, depth, key } = renewal;
  const segments = path.split('/').slice(1, depth + 1);
  const cookiePath = `/${segments.join('/')}`;
  if (segments.length < depth || cookiePath.includes(';')) return undefined;
  const now = Math.floor(Date.now() / 1000);
  return {
    edit(status, fields) {
      if (status >= 400) return undefined;
      const token = signJwt({ ...claims, iat: claims.iat && now, exp: now + lifetime }, key);
      fields.push('set-cookie', `${SIGNING_PACKAGE}=${token}; Path=${cookiePath}; ${ATTRIBUTES[scheme]}`);
      return undefined;
    },
  };
}
