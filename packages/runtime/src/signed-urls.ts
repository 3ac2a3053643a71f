// The token of a signed URL. docs/reference/signed-urls.md specifies it for those who make their own.
import { createHmac } from 'node:crypto';
import { isUnclear, mayStepUp } from './paths.ts';

export { TOKEN_PREFIX } from '@colorcdn/core';

export interface Claims {
  service: string;
  keyId: string;
  /** In seconds since 1970. */
  expires: number;
  /** A folder, with its final slash, or one file. Spelled as in the URL. */
  scope: string;
}

export function makeToken({ service, keyId, expires, scope }: Claims, secret: string): string {
  const text = `v1~${keyId}~${expires}~${Buffer.from(scope).toString('base64url')}`;
  return `${text}~${createHmac('sha256', secret).update(`${service}~${text}`).digest('base64url')}`;
}

/** What a token says of itself. It is true only if `makeToken` makes the same token from it. */
export function readClaims(token: string, service: string): Claims | undefined {
  const [, keyId, expires, scope] = /^v1~([\w.-]+)~(\d{1,12})~([\w-]+)~[\w-]{43}$/.exec(token) ?? [];
  if (!keyId || !scope) return undefined;
  return { service, keyId, expires: Number(expires), scope: Buffer.from(scope, 'base64url').toString() };
}

export function isInScope(path: string, scope: string): boolean {
  const isNamed = scope.endsWith('/') ? path.startsWith(scope) : path === scope;
  return isNamed && !mayStepUp(path) && !isUnclear(path);
}
