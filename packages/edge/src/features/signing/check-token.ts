import type { Service } from '@colorcdn/core';
import { type Claims, isInScope, makeToken, matchesSecret, readClaims } from '@colorcdn/runtime';
import { LRUCache } from 'lru-cache';
import { HttpError } from '../../http/errors.ts';
import { detached } from '../../http/fields.ts';

/** Each token is counted with this much besides its text, for its entry and its claims. */
const ENTRY_BYTES = 256;
const MAX_VERIFIED_BYTES = 12 * 2 ** 20;

type Grant = Pick<Claims, 'expires' | 'scope'>;

/** A signature holds only for the Service that it was checked for, and each new config has new ones. */
const verified = new LRUCache<string, Grant & { service: Service }>({
  maxSize: MAX_VERIFIED_BYTES,
  sizeCalculation: (_, token) => ENTRY_BYTES + 2 * token.length,
});

/** Returns what the token truly says, or throws an HttpError. */
export function checkToken(service: Service, token: string | undefined, path: string): Grant {
  if (token === undefined) throw new HttpError('token-missing', 'this service needs a signed URL');
  const known = verified.peek(token);
  const grant = known?.service === service ? known : verify(service, token);
  if (Date.now() >= grant.expires * 1000) throw new HttpError('token-expired', 'the token has expired');
  if (!isInScope(path, grant.scope))
    throw new HttpError('token-out-of-scope', "the path is outside the token's scope");
  return grant;
}

function verify(service: Service, token: string): Grant {
  const claims = readClaims(token, service.id);
  if (!claims) throw new HttpError('token-invalid', 'the token is malformed');
  const secret = service.signing?.keys.find((key) => key.id === claims.keyId)?.secret;
  if (!secret) throw new HttpError('token-invalid', "the service does not have the token's key");
  if (!matchesSecret(token, makeToken(claims, secret)))
    throw new HttpError('token-invalid', 'the signature is wrong');
  const grant = { service, expires: claims.expires, scope: claims.scope };
  verified.set(detached(token), grant);
  return grant;
}
