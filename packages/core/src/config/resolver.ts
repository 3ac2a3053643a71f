import { z } from 'zod';
import { dnsRecordSchema } from './dns-records.ts';
import { addressSchema, cidrSchema, dnsNameSchema, durationSchema, siteIdSchema } from './fields.ts';

const nameserverSchema = z.strictObject({
  name: dnsNameSchema,
  /** For a name inside the zone, which nobody else can answer for. */
  addresses: z.array(addressSchema).max(8).default([]),
});

const rateLimitSchema = z.strictObject({
  /** UDP responses to one /24 or /56. 0 lifts the limit. */
  perSecond: z.int().min(0).max(10_000_000).default(2000),
  /** One in this many responses over the limit is sent truncated. With 0, none is. */
  slip: z.int().min(0).max(10).default(2),
  exempt: z.array(cidrSchema).max(10_000).default([]),
});

export type RateLimit = z.output<typeof rateLimitSchema>;
export const DEFAULT_RATE_LIMIT = rateLimitSchema.parse({});

export const resolverSchema = z.strictObject({
  /** How long an edge's address, or the absence of a name, may be cached. */
  ttl: durationSchema('0s', '1h').default('10s'),
  /** Where a client outside every site's networks is placed. Without it, at the first site. */
  defaultSite: siteIdSchema.optional(),
  nameservers: z.array(nameserverSchema).max(13).default([]),
  records: z.array(dnsRecordSchema).max(1000).default([]),
  rateLimit: rateLimitSchema.prefault({}),
  /** Whose X-Forwarded-For is believed. */
  trustedProxies: z.array(cidrSchema).max(1000).default([]),
});
