// What the claims of a verified token allow (RFC 9246, 2.1). A claim that would go unenforced refuses the token.
import { addressSchema, cidrSchema, compileAddressList, type Issuer, quote } from '@colorcdn/core';
import { z } from 'zod';
import { decryptJwe, isHmacKey } from './jwt.ts';
import { refusal } from './refusal.ts';
import type { Renewal } from './renewal.ts';
import { readContainer, type UriContainer } from './uri-container.ts';

export interface Grant {
  /** In seconds since 1970. */
  notBefore: number;
  expires: number;
  container: UriContainer;
  allowsClient: ((address: string) => boolean) | undefined;
  renewal: Renewal | undefined;
}

const text = z.string('must be a text');
const seconds = z.number('must be a number of seconds');
const COUNT_RULE = 'must be a whole number from 0 up';

/** "sub" and "iat" only inform. "jti" is absent because it asks that all edges together take a token just once. */
const claimsSchema = z.object({
  iss: text.optional(),
  sub: text.optional(),
  aud: z.union([text, z.array(text)], 'must be a text or a list of texts').optional(),
  exp: seconds.optional(),
  nbf: seconds.optional(),
  iat: seconds.optional(),
  cdniv: z.literal(1, 'must be 1').optional(),
  cdnicrit: text.optional(),
  cdniip: text.optional(),
  cdniuc: z.string('is required, as a text'),
  cdniets: seconds.optional(),
  cdnistt: z.literal([0, 1], 'must be 0, or 1 for a cookie').optional(),
  cdnistd: z.int(COUNT_RULE).nonnegative(COUNT_RULE).optional(),
});

type Claims = z.output<typeof claimsSchema>;

const networkSchema = z.union([addressSchema, cidrSchema]);

/** Throws an HttpError that names the claim at fault. */
export function grantOf(given: Record<string, unknown>, issuer: Issuer): Grant {
  const claims = readClaims(given);
  if (claims.aud !== undefined && ![claims.aud].flat().some((name) => name === issuer.audience))
    throw refusal('the claim "aud" does not name this CDN');
  return {
    notBefore: claims.nbf ?? -Infinity,
    expires: claims.exp ?? Infinity,
    container: readContainer(claims.cdniuc),
    allowsClient: claims.cdniip === undefined ? undefined : readNetwork(claims.cdniip, issuer),
    renewal: renewalOf(claims, issuer),
  };
}

function readClaims(given: Record<string, unknown>): Claims {
  const { data: claims, error } = claimsSchema.safeParse(given);
  if (!claims) throw refusal(`the claim "${String(error.issues[0]?.path[0])}" ${error.issues[0]?.message}`);
  const critical = claims.cdnicrit?.split(',').map((name) => name.trim()) ?? [];
  const unknown = [...critical, ...Object.keys(given)].find((name) => !Object.hasOwn(claims, name));
  if (unknown !== undefined) throw refusal(`the claim ${quote(unknown)} is not supported`);
  return claims;
}

function readNetwork(jwe: string, issuer: Issuer): (address: string) => boolean {
  // The RFC's own example puts an IPv6 network in brackets.
  const network = decryptJwe(jwe, issuer)?.replace(/[[\]]/g, '');
  if (network === undefined) throw refusal('the claim "cdniip" must be encrypted with a key of the issuer');
  if (!networkSchema.safeParse(network).success)
    throw refusal('the claim "cdniip" holds no address or network');
  return compileAddressList([network]);
}

function renewalOf(claims: Claims, { keys }: Issuer): Renewal | undefined {
  const { cdnistt, cdniets: lifetime, cdnistd: depth = 0 } = claims;
  if (cdnistt === undefined) return undefined;
  if (lifetime === undefined) throw refusal('the claim "cdnistt" needs "cdniets"');
  if (cdnistt === 0) return undefined;
  const key = keys.find(isHmacKey);
  if (!key) throw refusal('the claim "cdnistt" asks for renewal, which needs an HMAC key of the issuer');
  return { claims, lifetime, depth, key };
}
