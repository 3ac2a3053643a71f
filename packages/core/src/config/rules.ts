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
  })
  .meta({ title: 'glob' });

const matchSchema = z.strictObject({
  paths: z
    .array(globSchema)
    .min(1, 'can never match without a path')
    .max(64)
    .optional()
    .describe("Each starts with `/` or `**/`. One of them must fit the request's path"),
  hosts: z
    .array(hostPatternSchema)
    .min(1, 'can never match without a host')
    .max(100)
    .optional()
    .describe("Hosts of the service, or wildcards. One of them must fit the request's host"),
});

const lifetimeSchema = durationSchema('0s', '365d');
const parametersSchema = z.array(z.string().min(1).max(128).meta({ title: 'name' })).max(64);
const prefixSchema = z
  .string()
  .regex(/^\/[^\p{Cc}\p{Cs}?#\\]{0,511}$/u, 'must be the start of a path, such as /live/')
  .refine((prefix) => !/\/\/|\/(?:\.|%2e){1,2}(?:\/|$)/i.test(prefix), 'may not hold "//", "." or ".."')
  .meta({ title: 'start of a path' });

const cachingShape = {
  ttl: lifetimeSchema
    .optional()
    .describe(
      "The lifetime of a 200 or 206. It replaces the origin's, even `no-cache`, and the edge's own " +
        'limit for live playlists',
    ),
  defaultTtl: lifetimeSchema
    .optional()
    .describe(
      'The lifetime of a 200 or 206 for which the origin states none. It never applies to a live playlist',
    ),
  force: z
    .boolean()
    .optional()
    .describe('With `true`, `ttl` also shares what is `private`, `no-store` or asked for with credentials'),
  cache: z
    .boolean()
    .optional()
    .describe(
      'With `false`, each request goes straight to the origin. Nothing is stored, shared or prefetched, ' +
        'and a prewarm fails',
    ),
  staleIfError: lifetimeSchema
    .optional()
    .describe(
      "For how long after its lifetime a stored 200 is served, if the origin can't be reached or " +
        "answers with a 5xx. It replaces the origin's `stale-if-error` and `must-revalidate`",
    ),
  query: z
    .strictObject({
      keep: parametersSchema
        .optional()
        .describe('The key holds only these. `*` in a name stands for any characters'),
      drop: parametersSchema.optional().describe('The key holds all but these'),
    })
    .refine(({ keep, drop }) => !keep !== !drop, 'must have either "keep" or "drop"')
    .optional()
    .describe('Which parameters the cache key holds. Give either `keep` or `drop`'),
  ignoreVary: z
    .array(fieldNameSchema)
    .max(32)
    .optional()
    .describe(
      "Request fields that don't choose a variant, although the origin's `Vary` names them. Viewers " +
        'still get that `Vary`',
    ),
};

const originShape = {
  origins: z
    .array(idSchema)
    .min(1, 'must name an origin')
    .max(16)
    .optional()
    .describe(
      'The origins that may be asked. The edge tries the nearest first, and then the others in this order',
    ),
  rewrite: z
    .strictObject({
      from: prefixSchema.describe('The prefix that viewers ask for'),
      to: prefixSchema.describe('What the origin gets in its place'),
    })
    .optional()
    .describe(
      "Replaces a prefix on the way to the origin, after the origin's base path. A path without the " +
        'prefix is sent unchanged, and one with `..` gets 400',
    ),
  followRedirects: z
    .union([z.boolean(), z.array(redirectHostSchema).max(100)], 'must be true, false or a list of hosts')
    .optional()
    .describe(
      "With `true`, the edge follows redirects to the service's own origins. A list adds hosts, such as " +
        '`cdn.example.net`, `*.example.net` or `192.0.2.1:8080`. A host without a port takes any port',
    ),
  nextOriginOn: z
    .array(z.int().min(400).max(599))
    .max(32)
    .optional()
    .describe('Statuses after which the next origin is asked, besides the usual failures'),
};

export const ruleSchema = z.strictObject({
  match: matchSchema
    .optional()
    .describe('Which requests the rule applies to. Without it, all; with both of its keys, both must fit'),
  ...cachingShape,
  ...originShape,
  ...viewerShape,
});

export type Rule = z.output<typeof ruleSchema>;
/** What the rules that match a URL say between them. */
export type RuleSettings = Readonly<Omit<Rule, 'match'>>;
