import { z } from 'zod';
import { idSchema } from './fields.ts';
import { objectWithSecret, secretMarks, secretOwners } from './secret-marks.ts';

const SECRET_RULE = 'must be a text of 16 to 1024 ASCII characters, without spaces';

export const secretSchema = z
  .string(SECRET_RULE)
  .regex(/^[\x21-\x7e]{16,1024}$/, SECRET_RULE)
  .register(secretMarks, { missing: 'a new key needs a secret' });

const keySchema = objectWithSecret({ id: idSchema, secret: secretSchema.optional() }).register(secretOwners, {
  keys: ['id'],
});

export const signingSchema = z.strictObject({
  keys: z
    .array(keySchema)
    .min(1)
    .max(16)
    .refine((keys) => new Set(keys.map(({ id }) => id)).size === keys.length, 'two keys have the same id'),
});
