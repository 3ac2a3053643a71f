// A JSON Web Key (RFC 7517) that checks or decrypts the tokens of RFC 9246.
import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { z } from 'zod';
import { objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

const MIN_HMAC_BYTES = 16;
const RSA_BITS = { least: 2048, most: 8192 };
const CURVES = { ES256: 'P-256', ES384: 'P-384', ES512: 'P-521' };

const BASE64URL_RULE = 'must be base64url, of at most 2048 characters';
const base64url = () => z.string(BASE64URL_RULE).regex(/^[\w-]{1,2046}={0,2}$/, BASE64URL_RULE);
const textSchema = z.string().min(1).max(256);

/** Only `kid` is used. Tools write the others, and a key should be usable as it was handed over. */
const commonShape = {
  kid: textSchema,
  use: z.enum(['sig', 'enc']).optional(),
  key_ops: z.array(textSchema).max(8).optional(),
  ext: z.boolean().optional(),
  x5c: z.array(z.string().max(8192)).max(8).optional(),
  x5t: textSchema.optional(),
  'x5t#S256': textSchema.optional(),
};

const symmetricSchema = objectWithSecret({
  kty: z.literal('oct'),
  alg: z.enum(['HS256', 'HS384', 'HS512', 'A128GCM', 'A192GCM', 'A256GCM']),
  k: base64url().register(secretMarks, { missing: 'a new key needs a secret' }).optional(),
  ...commonShape,
})
  .refine(({ alg, k }) => k === undefined || suits(alg, Buffer.byteLength(k, 'base64url')), {
    path: ['k'],
    error: `must be at least ${MIN_HMAC_BYTES} bytes for HMAC, and as many bits as "alg" says for AES`,
  })
  .register(secretOwners, { keys: ['kid', 'alg'] });

const suits = (alg: string, bytes: number): boolean =>
  alg.startsWith('HS') ? bytes >= MIN_HMAC_BYTES : alg === `A${8 * bytes}GCM`;

function publicKeyWith<Shape extends z.ZodRawShape>(shape: Shape) {
  return objectWithSecret({ ...shape, ...commonShape })
    .refine((key) => !('d' in key), 'is a private key, and edges need only the public one')
    .refine(
      isUsable,
      `is not a valid public key; one for RSA has ${RSA_BITS.least} to ${RSA_BITS.most} bits`,
    );
}

function isUsable(key: object): boolean {
  try {
    const bits = createPublicKey({ key: key as JsonWebKey, format: 'jwk' }).asymmetricKeyDetails
      ?.modulusLength;
    return bits === undefined || (bits >= RSA_BITS.least && bits <= RSA_BITS.most);
  } catch {
    return false;
  }
}

export const jwkSchema = z.discriminatedUnion('kty', [
  symmetricSchema,
  publicKeyWith({
    kty: z.literal('EC'),
    alg: z.enum(['ES256', 'ES384', 'ES512']),
    crv: z.enum(['P-256', 'P-384', 'P-521']),
    x: base64url(),
    y: base64url(),
  }).refine(({ alg, crv }) => CURVES[alg] === crv, { path: ['crv'], error: 'is not the curve of "alg"' }),
  publicKeyWith({
    kty: z.literal('RSA'),
    alg: z.enum(['RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512']),
    n: base64url(),
    e: base64url(),
  }),
  publicKeyWith({
    kty: z.literal('OKP'),
    alg: z.enum(['EdDSA', 'Ed25519']),
    crv: z.literal('Ed25519'),
    x: base64url(),
  }),
]);

export type Jwk = z.output<typeof jwkSchema>;
