import { z } from 'zod';
import { addressSchema, cidrSchema, dnsNameSchema, durationSchema, siteIdSchema } from './fields.ts';

const nameserverSchema = z.strictObject({
  name: dnsNameSchema,
  /** For a name inside the zone, which nobody else can answer for. */
  addresses: z.array(addressSchema).max(8).default([]),
});

export const resolverSchema = z.strictObject({
  /** How long an edge's address, or the absence of a name, may be cached. */
  ttl: durationSchema('0s', '1h').default('10s'),
  /** Where a client outside every site's networks is placed. Without it, at the first site. */
  defaultSite: siteIdSchema.optional(),
  nameservers: z.array(nameserverSchema).max(13).default([]),
  /** Whose X-Forwarded-For is believed. */
  trustedProxies: z.array(cidrSchema).max(1000).default([]),
});
