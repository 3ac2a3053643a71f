// The keys of a rule that say who may ask, and what a viewer is told.
import { z } from 'zod';
import { quote } from '../input/errors.ts';
import { addressSchema, cidrSchema, durationSchema, fieldNameSchema, fieldsSchema } from './fields.ts';

/** Without these as the edge makes them, a viewer would misread the body or the connection. */
const FRAMING_FIELD =
  /^(?:connection|content-(?:length|range|encoding)|http2-settings|keep-alive|proxy-connection|te|trailer|transfer-encoding|upgrade|colorcdn-.*)$/i;

const responseHeadersSchema = z
  .strictObject({
    set: fieldsSchema.optional().describe('The fields to set'),
    remove: z.array(fieldNameSchema).max(32).optional().describe('The fields to remove'),
  })
  .superRefine(({ set = {}, remove = [] }, context) => {
    const seen = new Set<string>();
    const check = (name: string, path: PropertyKey[]) => {
      const problem = FRAMING_FIELD.test(name)
        ? "frames the response, and is the edge's own to give"
        : seen.has(name.toLowerCase()) && 'is named twice';
      if (problem) context.addIssue({ code: 'custom', path, message: `${quote(name)} ${problem}` });
      seen.add(name.toLowerCase());
    };
    for (const name of Object.keys(set)) check(name, ['set', name]);
    for (const [at, name] of remove.entries()) check(name, ['remove', at]);
  });

const PAGE_ORIGIN = /^[a-z][a-z\d+.-]*:\/\/(?:(?:\*\.)?[\w-]+(?:\.[\w-]+)*|\[[\da-f:]+\])(?::\d{1,5})?$/;

/** Respelled as a browser sends it: in lower case, without a final slash or the default port. */
const pageOriginSchema = z
  .string()
  .max(300)
  .overwrite((text) =>
    text
      .toLowerCase()
      .replace(/\/$/, '')
      .replace(/^(https:.*):443$|^(http:.*):80$/, '$1$2'),
  )
  .refine((text) => text === '*' || PAGE_ORIGIN.test(text), {
    error: ({ input }) =>
      `${quote(String(input))} is not "*" or an origin without a path, such as https://www.example.com or https://*.example.com`,
  })
  .meta({ title: 'web origin' });

const corsSchema = z
  .strictObject({
    origins: z
      .array(pageOriginSchema)
      .max(100)
      .describe('The pages that may read, as `https://www.example.com`, `https://*.example.com` or `"*"`'),
    credentials: z
      .boolean()
      .optional()
      .describe('With `true`, those pages may send cookies. It can\'t be used with `"*"`'),
  })
  .refine(({ origins, credentials }) => !(credentials && origins.includes('*')), {
    path: ['origins'],
    error: 'may not hold "*" with credentials, since any page could then read as the viewer',
  });

const methodSchema = z
  .string()
  .toUpperCase()
  .regex(/^[A-Z-]{1,32}$/, 'must be an HTTP method')
  .meta({ title: 'method' });

const networksSchema = z
  .array(z.union([addressSchema, cidrSchema], 'must be an address, or a network such as 192.0.2.0/24'))
  .max(10_000);

export const viewerShape = {
  responseHeaders: responseHeadersSchema
    .optional()
    .describe(
      "Changes fields in every answer to a viewer, errors included. It doesn't change what edges store, " +
        'or for how long',
    ),
  cors: corsSchema
    .optional()
    .describe("Has the edge decide which web pages may read a response, in the origin's place"),
  methods: z
    .array(methodSchema)
    .min(1)
    .max(32)
    .optional()
    .describe(
      'The methods that are allowed. Others get 405 with `Allow`. List `HEAD` beside `GET`. A CORS ' +
        'preflight always passes',
    ),
  allow: networksSchema
    .optional()
    .describe('Only these clients are served, so an empty list lets nobody in. Others get 403'),
  deny: networksSchema.optional().describe('These clients get 403, even if `allow` lists them'),
  rateLimit: z
    .strictObject({
      requests: z.int().min(1).max(1e9).describe('How many requests a client may send at once'),
      per: durationSchema('100ms', '1h').describe('The time over which it earns them back'),
    })
    .optional()
    .describe('A limit for each client at each edge. Requests over it get 429 with `Retry-After`'),
};
