import { z } from 'zod';
import { idSchema } from './fields.ts';
import { jwkSchema } from './jwk.ts';
import { objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

const SECRET_RULE = 'must be a text of 16 to 1024 ASCII characters, without spaces';

export const secretSchema = z
  .string(SECRET_RULE)
  .regex(/^[\x21-\x7e]{16,1024}$/, SECRET_RULE)
  .register(secretMarks, { missing: 'a new key needs a secret' });

const keySchema = objectWithSecret({
  id: idSchema.describe("The key's name, which a signed URL carries"),
  secret: secretSchema
    .optional()
    .describe('What URLs are signed with: 16 to 1024 ASCII characters, without spaces'),
}).register(secretOwners, {
  keys: ['id'],
});

const areDistinct = (names: string[]): boolean => new Set(names).size === names.length;

/** Who may sign tokens of RFC 9246. */
const issuerSchema = z
  .strictObject({
    name: z.string().min(1).max(256).describe("What the issuer's tokens have in `iss`"),
    audience: z.string().min(1).max(256).optional().describe('What the issuer calls your CDN in `aud`'),
    keys: z
      .array(jwkSchema)
      .min(1)
      .max(16)
      .refine((keys) => areDistinct(keys.map(({ kid }) => kid)), 'two keys have the same kid')
      .describe('The JSON Web Keys that check or decrypt its tokens'),
  })
  .register(secretOwners, { keys: ['name'] });

export const signingSchema = z
  .strictObject({
    keys: z
      .array(keySchema)
      .max(16)
      .refine((keys) => areDistinct(keys.map(({ id }) => id)), 'two keys have the same id')
      .default([])
      .describe('The keys for URLs from `colorcdn sign`. Without `issuers`, there must be at least one'),
    issuers: z
      .array(issuerSchema)
      .min(1)
      .max(16)
      .refine((issuers) => areDistinct(issuers.map(({ name }) => name)), 'two issuers have the same name')
      .optional()
      .describe('Those whose tokens of RFC 9246 (URI Signing) the service takes'),
  })
  .refine(({ keys, issuers }) => keys.length > 0 || issuers, {
    path: ['keys'],
    error: 'needs at least one key, unless there are issuers',
  });

export type Issuer = z.output<typeof issuerSchema>;
