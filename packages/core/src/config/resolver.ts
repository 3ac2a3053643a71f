import { z } from 'zod';
import { dnsRecordSchema } from './dns-records.ts';
import { addressSchema, cidrSchema, dnsNameSchema, durationSchema, siteIdSchema } from './fields.ts';

const nameserverSchema = z.strictObject({
  name: dnsNameSchema.describe("The nameserver's name"),
  addresses: z
    .array(addressSchema)
    .max(8)
    .default([])
    .describe('Its addresses. A name inside the zone needs them, since nobody else can answer for it'),
});

const rateLimitSchema = z.strictObject({
  perSecond: z
    .int()
    .min(0)
    .max(10_000_000)
    .default(2000)
    .describe(
      'Responses a second to each /24 or /56, at each resolver. Twice as many may come at once. `0` ' +
        'lifts the limit',
    ),
  slip: z
    .int()
    .min(0)
    .max(10)
    .default(2)
    .describe(
      'One in this many responses over the limit is sent empty and truncated, so that a real recursive ' +
        'server retries over TCP. The rest are dropped; with `0`, all are',
    ),
  exempt: z
    .array(cidrSchema)
    .max(10_000)
    .default([])
    .describe('Networks without a limit. List your own recursive servers, and the source of a load test'),
});

export type RateLimit = z.output<typeof rateLimitSchema>;
export const DEFAULT_RATE_LIMIT = rateLimitSchema.parse({});

export const resolverSchema = z.strictObject({
  ttl: durationSchema('0s', '1h')
    .default('10s')
    .describe("How long an edge's address, or the absence of a name, may be cached"),
  defaultSite: siteIdSchema
    .optional()
    .describe('The site of a client that nothing else places. Without it, the first site'),
  nameservers: z
    .array(nameserverSchema)
    .max(13)
    .default([])
    .describe(
      'The NS records: list what the parent zone delegates to. Without any, `ns.ZONE` at the `--dns` ' +
        'address',
    ),
  records: z.array(dnsRecordSchema).max(1000).default([]).describe('DNS records of your own'),
  rateLimit: rateLimitSchema.prefault({}).describe('The limit on DNS responses over UDP'),
  trustedProxies: z
    .array(cidrSchema)
    .max(1000)
    .default([])
    .describe(
      'Load balancers whose `X-Forwarded-For` and `X-Request-Id` are believed, besides those of ' +
        '`--trusted-proxies`',
    ),
});
