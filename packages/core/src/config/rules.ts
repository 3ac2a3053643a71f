// What a service does differently for some of its URLs. No key has a default, since a later rule's would undo an earlier rule.
import { z } from 'zod';
import { quote } from '../input/errors.ts';
import { globProblem } from '../rules/glob.ts';
import { durationSchema, fieldNameSchema, idSchema } from './fields.ts';
import { hostPatternSchema } from './hosts.ts';
import { redirectHostSchema } from './redirect-hosts.ts';
import { viewerShape } from './viewer-rules.ts';

const globSchema = z
  .string()
  .max(512)
  .superRefine((glob, context) => {
    const problem = globProblem(glob);
    if (problem) context.addIssue({ code: 'custom', message: `${quote(glob)} ${problem}` });
  });

const matchSchema = z.strictObject({
  paths: z.array(globSchema).min(1, 'can never match without a path').max(64).optional(),
  hosts: z.array(hostPatternSchema).min(1, 'can never match without a host').max(100).optional(),
});

const lifetimeSchema = durationSchema('0s', '365d');
const parametersSchema = z.array(z.string().min(1).max(128)).max(64);
const prefixSchema = z
  .string()
  .regex(/^\/[^\p{Cc}\p{Cs}?#\\]{0,511}$/u, 'must be the start of a path, such as /live/')
  .refine((prefix) => !/\/\/|\/(?:\.|%2e){1,2}(?:\/|$)/i.test(prefix), 'may not hold "//", "." or ".."');

const cachingShape = {
  /** In place of the origin's lifetime, for a 200 or 206. */
  ttl: lifetimeSchema.optional(),
  /** Only where the origin states none. */
  defaultTtl: lifetimeSchema.optional(),
  /** Lets `ttl` share what is private, no-store or asked for with credentials. */
  force: z.boolean().optional(),
  cache: z.boolean().optional(),
  staleIfError: lifetimeSchema.optional(),
  /** Which parameters the cache key holds. `*` in a name stands for any characters. */
  query: z
    .strictObject({ keep: parametersSchema.optional(), drop: parametersSchema.optional() })
    .refine(({ keep, drop }) => !keep !== !drop, 'must have either "keep" or "drop"')
    .optional(),
  ignoreVary: z.array(fieldNameSchema).max(32).optional(),
};

const originShape = {
  origins: z.array(idSchema).min(1, 'must name an origin').max(16).optional(),
  rewrite: z.strictObject({ from: prefixSchema, to: prefixSchema }).optional(),
  /** True for the service's own origins, or a list of further hosts. */
  followRedirects: z
    .union([z.boolean(), z.array(redirectHostSchema).max(100)], 'must be true, false or a list of hosts')
    .optional(),
  nextOriginOn: z.array(z.int().min(400).max(599)).max(32).optional(),
};

export const ruleSchema = z.strictObject({
  match: matchSchema.optional(),
  ...cachingShape,
  ...originShape,
  ...viewerShape,
});

export type Rule = z.output<typeof ruleSchema>;
/** What the rules that match a URL say between them. */
export type RuleSettings = Readonly<Omit<Rule, 'match'>>;
