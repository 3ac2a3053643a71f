import type { Service } from '@colorcdn/core';
import { type Claims, isInScope, makeToken, matchesSecret, readClaims } from '@colorcdn/runtime';
import { HttpError } from '../../http/errors.ts';

/** Returns what the token truly says, or throws an HttpError. */
export function checkToken(service: Service, token: string | undefined, path: string): Claims {
  if (token === undefined) throw new HttpError(403, 'this service needs a signed URL');
  const claims = readClaims(token, service.id);
  if (!claims) throw new HttpError(403, 'the token is malformed');
  const secret = service.signing?.keys.find(({ id }) => id === claims.keyId)?.secret;
  if (!secret) throw new HttpError(403, "the service does not have the token's key");
  if (!matchesSecret(token, makeToken(claims, secret))) throw new HttpError(403, 'the signature is wrong');
  if (Date.now() >= claims.expires * 1000) throw new HttpError(403, 'the token has expired');
  if (!isInScope(path, claims.scope)) throw new HttpError(403, "the path is outside the token's scope");
  return claims;
}
