import { pathOf, type Service } from '@colorcdn/core';
import { isUnclear, mayStepUp } from '@colorcdn/runtime';
import { LRUCache } from 'lru-cache';
import { HttpError } from '../../../http/errors.ts';
import { detached } from '../../../http/fields.ts';
import { type Grant, grantOf } from './claims.ts';
import { verifyJwt } from './jwt.ts';
import { refusal } from './refusal.ts';
import { normalizedUri, type Scheme } from './uri-container.ts';

/** Each token is counted with this much besides its text and its regex, for its entry and its claims. */
const ENTRY_BYTES = 1024;
const NETWORK_BYTES = 2048;
const MAX_VERIFIED_BYTES = 32 * 2 ** 20;

/** What a token is asked to open, and for whom. */
export interface Attempt {
  service: Service;
  scheme: Scheme;
  host: string;
  target: string;
  client: string | undefined;
}

/** A signature holds only for the Service that it was checked for, and each new config has new ones. */
const verified = new LRUCache<string, { service: Service; grant: Grant }>({
  maxSize: MAX_VERIFIED_BYTES,
  sizeCalculation: ({ grant }, token) =>
    ENTRY_BYTES + 2 * token.length + grant.container.bytes + (grant.allowsClient ? NETWORK_BYTES : 0),
});

/** Returns what a token of RFC 9246 allows, or throws an HttpError. */
export function checkJwt(token: string, { service, scheme, host, target, client }: Attempt): Grant {
  const known = verified.get(token);
  const grant = known?.service === service ? known.grant : verify(service, token);
  const now = Date.now() / 1000;
  if (now >= grant.expires) throw new HttpError('token-expired', 'the token has expired');
  if (now < grant.notBefore) throw refusal('the token is not valid yet, by its claim "nbf"');
  if (grant.allowsClient && !(client && grant.allowsClient(client)))
    throw new HttpError('token-out-of-scope', 'the address of the viewer is outside the claim "cdniip"');
  const path = pathOf(target);
  if (mayStepUp(path) || isUnclear(path) || !grant.container.opens(normalizedUri(scheme, host, target)))
    throw new HttpError('token-out-of-scope', 'the URI is outside the claim "cdniuc"');
  return grant;
}

function verify(service: Service, token: string): Grant {
  const { claims, issuer } = verifyJwt(token, service.signing?.issuers ?? []);
  const grant = grantOf(claims, issuer);
  verified.set(detached(token), { service, grant });
  return grant;
}
