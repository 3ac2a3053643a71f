import { z } from 'zod';
import { idSchema } from '../config/fields.ts';
import { splitPackages } from '../urls/signing-packages.ts';
import { splitToken } from '../urls/tokens.ts';

const pathSchema = z.string().max(8192).startsWith('/', 'must start with /');
/** No object's name holds a signed URL's token, and the job and the audit log would show it. */
const askedPathSchema = pathSchema
  .overwrite((path) => splitPackages(splitToken(path).target).target)
  .optional();

const scope = {
  service: idSchema.describe('The service whose objects are dropped'),
  path: pathSchema.optional(),
  prefix: pathSchema.optional(),
  tag: z
    .string()
    .min(1)
    .max(1024)
    .optional()
    .describe("Every object with this word in the origin's `Surrogate-Key` or `Cache-Tag` header"),
};

export const purgeRequestSchema = z
  .strictObject({
    ...scope,
    path: askedPathSchema.describe('One path. Without a query, it covers that path with any query'),
    prefix: askedPathSchema.describe('Every path that starts with this'),
  })
  .refine(
    ({ path, prefix, tag }) => [path, prefix, tag].filter((given) => given !== undefined).length === 1,
    'give exactly one of path, prefix and tag',
  );

export const purgeSchema = z.object({
  ...scope,
  /** Rises with every purge and is never below the time in ms, so it keeps rising after a store is lost. */
  seq: z.int().positive(),
});

export type PurgeRequest = z.output<typeof purgeRequestSchema>;
export type Purge = z.output<typeof purgeSchema>;
