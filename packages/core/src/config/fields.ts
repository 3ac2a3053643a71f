// The kinds of value that the config's keys share. A `title` is what the manual calls one.
import ipaddr from 'ipaddr.js';
import { z } from 'zod';
import { quote } from '../input/errors.ts';
import { parseBitRate, parseDuration, parseSize } from '../input/units.ts';

const ID_RULE = 'must be 1 to 63 letters, digits, ".", "_" or "-", starting with a letter or digit';

/** Safe in a header, a path and a Redis key. */
export const idSchema = z
  .string()
  .regex(/^[a-z0-9][\w.-]{0,62}$/i, ID_RULE)
  .meta({ title: 'id' });

/** Topologies often number their sites, and YAML reads `id: 36` as a number. */
export const siteIdSchema = z.preprocess((id) => (Number.isInteger(id) ? String(id) : id), idSchema);

const DNS_NAME = /^(?:[a-z0-9_](?:[a-z0-9_-]{0,61}[a-z0-9])?\.)*[a-z0-9](?:[a-z0-9-]{0,61}[a-z0-9])?$/;

export const isDnsName = (name: string): boolean => name.length <= 253 && DNS_NAME.test(name);

/** Lower case, without the final dot. */
export const nameSchema = z.string().overwrite((name) => name.toLowerCase().replace(/\.$/, ''));

export const dnsNameSchema = nameSchema
  .refine(isDnsName, {
    error: ({ input }) => `${quote(String(input))} is not a DNS name`,
  })
  .meta({ title: 'DNS name' });

export const addressSchema = z
  .union([z.ipv4(), z.ipv6()], 'must be an IPv4 or IPv6 address')
  .meta({ title: 'IP address' });

const MAX_CIDR_LENGTH = 64;

const isCidr = (text: string): boolean =>
  text.length <= MAX_CIDR_LENGTH &&
  (ipaddr.IPv4.isValidCIDRFourPartDecimal(text) || ipaddr.IPv6.isValidCIDR(text));

export const cidrSchema = z
  .string()
  .refine(isCidr, {
    error: ({ input }) => `${quote(String(input))} is not a CIDR network such as 192.0.2.0/24`,
    abort: true,
  })
  .meta({ title: 'CIDR network' });

export const httpUrlSchema = z
  .string()
  .max(2048)
  .refine(isPlainHttpUrl, 'must be an http:// or https:// URL without a user, query or fragment')
  .meta({ title: 'URL' });

function isPlainHttpUrl(text: string): boolean {
  if (!/^https?:\/\/[^\s?#]+$/i.test(text) || !URL.canParse(text)) return false;
  const { username, password } = new URL(text);
  return !username && !password;
}

const LEAST_RATE = 100_000;
const RATE_RULE = 'must be a size of at least 100kB, such as 20MB';

/** Bytes a second, kept as the operator wrote them. */
export const rateSchema = z
  .union([z.string(), z.int()], RATE_RULE)
  .refine((rate) => (parseSize(String(rate)) ?? 0) >= LEAST_RATE, RATE_RULE)
  .meta({ title: 'size of at least 100kB' });

const BIT_RATE_RULE = 'must be a rate in bits above 0, such as 800Mbps or 100Gbps';

/** Kept as the operator wrote it; read it with `parseBitRate`. */
export const bitRateSchema = z
  .string(BIT_RATE_RULE)
  .max(32)
  .refine(parseBitRate, BIT_RATE_RULE)
  .meta({ title: 'bit rate' });

/** A duration such as `5s`, kept as the operator wrote it; read it with `durationMs`. */
export function durationSchema(least: string, most: string) {
  const [low = 0, high = 0] = [parseDuration(least), parseDuration(most)];
  const rule = `must be a duration with a unit, from ${least} to ${most}`;
  return z
    .string(rule)
    .refine((text) => {
      const ms = parseDuration(text);
      return ms !== undefined && ms >= low && ms <= high;
    }, rule)
    .meta({ title: `duration from ${least} to ${most}` });
}

/** The name of a header field (RFC 9110, 5.1). */
export const fieldNameSchema = z
  .string()
  .regex(/^[\w!#$%&'*+.^`|~-]{1,128}$/, 'must be the name of a header field')
  .meta({ title: 'header name' });

const MAX_FIELDS = 32;

/** YAML reads a value such as 60 or true as no text. */
export const fieldValueSchema = z.preprocess(
  (value) => (typeof value === 'number' || typeof value === 'boolean' ? String(value) : value),
  z.string().regex(/^[\t\x20-\x7e]{0,4096}$/, 'must be at most 4096 ASCII characters on one line'),
);

/** Header fields by name. The error doesn't quote a wrong name, which may have run together with a secret. */
export const fieldsOf = (valueSchema: z.ZodType<string>) =>
  z
    .record(z.string(), valueSchema)
    .refine(
      (fields) => Object.keys(fields).every((name) => fieldNameSchema.safeParse(name).success),
      'has a key that is not the name of a header field; write each as "Name: value"',
    )
    .refine((fields) => Object.keys(fields).length <= MAX_FIELDS, `may hold at most ${MAX_FIELDS} fields`)
    .meta({ title: `map of up to ${MAX_FIELDS} header names to values` });

export const fieldsSchema = fieldsOf(fieldValueSchema);
