// Compact JWS and JWE (RFC 7515, 7516 and 7518). Libraries do these asynchronously, and a hit is one synchronous step.
// The algorithm is always the key's own: a token's header only helps to find the key.
import {
  type CipherGCMTypes,
  constants,
  createDecipheriv,
  createHmac,
  createPublicKey,
  createSecretKey,
  type KeyObject,
  verify,
} from 'node:crypto';
import type { Issuer, Jwk } from '@colorcdn/core';
import { matchesSecret } from '@colorcdn/runtime';
import { refusal } from './refusal.ts';

type Json = Record<string, unknown>;

/** For a token that names no key. Anyone can send one, and each try costs a verification. */
const MAX_KEYS_TRIED = 4;
const JWS = /^(([\w-]+)\.([\w-]+))\.([\w-]+)$/;
/** With the algorithm "dir" the second part is empty. */
const DIRECT_JWE = /^([\w-]+)\.\.([\w-]+)\.([\w-]+)\.([\w-]+)$/;
const PSS = { padding: constants.RSA_PKCS1_PSS_PADDING, saltLength: constants.RSA_PSS_SALTLEN_DIGEST };

const imported = new WeakMap<Jwk, KeyObject>();

const decode = (part = ''): Buffer => Buffer.from(part, 'base64url');
const encode = (json: Json): string => Buffer.from(JSON.stringify(json)).toString('base64url');
const digestOf = ({ alg }: Jwk): string => `sha${alg.slice(2)}`;

export const isHmacKey = ({ alg }: Jwk): boolean => alg.startsWith('HS');

/** Returns the claims and who signed them, or throws an HttpError. */
export function verifyJwt(token: string, issuers: Issuer[]): { claims: Json; issuer: Issuer } {
  const [, signed = '', first, second, signature = ''] = JWS.exec(token) ?? [];
  const [header, claims] = [parseJson(first), parseJson(second)];
  if (!header || !claims) throw refusal('the token is malformed');
  if ('crit' in header) throw refusal('the header parameter "crit" is not supported');

  const named = issuers.filter(({ name }) => claims.iss === undefined || claims.iss === name);
  if (named.length === 0) throw refusal('the claim "iss" names no issuer of the service');
  const candidates = named.flatMap((issuer) =>
    keysFor(issuer, header.alg, header.kid).map((key) => ({ issuer, key })),
  );
  if (candidates.length === 0) throw refusal('the issuer has no key with the "kid" and "alg" of the token');
  const signer = candidates.slice(0, MAX_KEYS_TRIED).find(({ key }) => hasSigned(key, signed, signature));
  if (!signer) throw refusal('the signature is wrong');
  return { claims, issuer: signer.issuer };
}

export function signJwt(claims: Json, hmacKey: Jwk): string {
  const signed = `${encode({ alg: hmacKey.alg, kid: hmacKey.kid })}.${encode(claims)}`;
  return `${signed}.${hmacOf(hmacKey, signed)}`;
}

/** The text in a JWE, or nothing if no key of the issuer opens it. */
export function decryptJwe(jwe: string, issuer: Issuer): string | undefined {
  const [, first = '', iv, ciphertext, tag] = DIRECT_JWE.exec(jwe) ?? [];
  const header = parseJson(first);
  if (header?.alg !== 'dir' || 'crit' in header || 'zip' in header) return undefined;
  for (const key of keysFor(issuer, header.enc, header.kid).filter(isAesKey)) {
    try {
      const cipher = `aes-${key.alg.slice(1, 4)}-gcm` as CipherGCMTypes;
      const decipher = createDecipheriv(cipher, keyObjectOf(key), decode(iv), { authTagLength: 16 });
      decipher.setAAD(Buffer.from(first)).setAuthTag(decode(tag));
      return Buffer.concat([decipher.update(decode(ciphertext)), decipher.final()]).toString();
    } catch {
      // It was encrypted with another key.
    }
  }
  return undefined;
}

const isAesKey = ({ alg }: Jwk): boolean => alg.endsWith('GCM');

/** A key whose secret is hidden fits nothing. */
const keysFor = ({ keys }: Issuer, alg: unknown, kid: unknown): Jwk[] =>
  keys.filter(
    (key) => key.alg === alg && (kid === undefined || key.kid === kid) && (key.kty !== 'oct' || key.k),
  );

function hasSigned(jwk: Jwk, signed: string, signature: string): boolean {
  if (jwk.kty === 'oct') return isHmacKey(jwk) && matchesSecret(signature, hmacOf(jwk, signed));
  const padding = jwk.alg.startsWith('PS') ? PSS : undefined;
  const key = { key: keyObjectOf(jwk), dsaEncoding: 'ieee-p1363' as const, ...padding };
  return verify(jwk.kty === 'OKP' ? null : digestOf(jwk), Buffer.from(signed), key, decode(signature));
}

const hmacOf = (jwk: Jwk, text: string): string =>
  createHmac(digestOf(jwk), keyObjectOf(jwk)).update(text).digest('base64url');

function keyObjectOf(jwk: Jwk): KeyObject {
  const key =
    imported.get(jwk) ??
    (jwk.kty === 'oct' ? createSecretKey(decode(jwk.k)) : createPublicKey({ key: jwk, format: 'jwk' }));
  imported.set(jwk, key);
  return key;
}

function parseJson(part: string | undefined): Json | undefined {
  try {
    const json = JSON.parse(decode(part).toString());
    return json instanceof Object && !Array.isArray(json) ? json : undefined;
  } catch {
    return undefined;
  }
}
