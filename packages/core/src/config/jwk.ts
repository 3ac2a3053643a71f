// A JSON Web Key (RFC 7517) that checks or decrypts the tokens of RFC 9246.
import { createPublicKey, type JsonWebKey } from 'node:crypto';
import { z } from 'zod';
import { objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

const MIN_HMAC_BYTES = 16;
const RSA_BITS = { least: 2048, most: 8192 };
const CURVES = { ES256: 'P-256', ES384: 'P-384', ES512: 'P-521' };

const BASE64URL_RULE = 'must be base64url, of at most 2048 characters';
const base64url = () =>
  z
    .string(BASE64URL_RULE)
    .regex(/^[\w-]{1,2046}={0,2}$/, BASE64URL_RULE)
    .meta({ title: 'base64url' });
const IGNORED = 'Allowed, and not used';
const textSchema = z.string().min(1).max(256);

const kindOf = <Kind extends string>(kind: Kind) => z.literal(kind).describe('The kind of key');
const algorithmOf = <const Names extends string[]>(...names: Names) =>
  z.enum(names).describe('The only algorithm that the key is used with');
const CURVE = 'The curve of an `EC` or `OKP` key';
const xSchema = base64url().describe('The x coordinate of an `EC` key, or the public `OKP` key');

/** Only `kid` is used. Tools write the others, and a key should be usable as it was handed over. */
const commonShape = {
  kid: textSchema.describe("The key's id, which tokens name in `kid`"),
  use: z.enum(['sig', 'enc']).optional().describe(IGNORED),
  key_ops: z.array(textSchema).max(8).optional().describe(IGNORED),
  ext: z.boolean().optional().describe(IGNORED),
  x5c: z.array(z.string().max(8192)).max(8).optional().describe(IGNORED),
  x5t: textSchema.optional().describe(IGNORED),
  'x5t#S256': textSchema.optional().describe(IGNORED),
};

const symmetricSchema = objectWithSecret({
  kty: kindOf('oct'),
  alg: algorithmOf('HS256', 'HS384', 'HS512', 'A128GCM', 'A192GCM', 'A256GCM'),
  k: base64url()
    .register(secretMarks, { missing: 'a new key needs a secret' })
    .optional()
    .describe('The secret of an `oct` key'),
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
    kty: kindOf('EC'),
    alg: algorithmOf('ES256', 'ES384', 'ES512'),
    crv: z.enum(['P-256', 'P-384', 'P-521']).describe(CURVE),
    x: xSchema,
    y: base64url().describe('The y coordinate of an `EC` key'),
  }).refine(({ alg, crv }) => CURVES[alg] === crv, { path: ['crv'], error: 'is not the curve of "alg"' }),
  publicKeyWith({
    kty: kindOf('RSA'),
    alg: algorithmOf('RS256', 'RS384', 'RS512', 'PS256', 'PS384', 'PS512'),
    n: base64url().describe('The modulus of an `RSA` key'),
    e: base64url().describe('The exponent of an `RSA` key'),
  }),
  publicKeyWith({
    kty: kindOf('OKP'),
    alg: algorithmOf('EdDSA', 'Ed25519'),
    crv: z.literal('Ed25519').describe(CURVE),
    x: xSchema,
  }),
]);

export type Jwk = z.output<typeof jwkSchema>;
