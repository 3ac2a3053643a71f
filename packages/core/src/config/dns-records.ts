// The operator's own DNS records, and the rules that keep them from clashing with what the resolver makes.

import { z } from 'zod';
import { isAddress, parseAddress } from '../clients/address.ts';
import { quote } from '../input/errors.ts';
import type { Config } from './config.ts';
import { dnsNameSchema, durationSchema, isDnsName, nameSchema } from './fields.ts';
import { withoutWildcard } from './hosts.ts';

/** Together, these keep every response under the 65,535 bytes of DNS over TCP. */
const MAX_VALUE_BYTES = 2048;
const MAX_RECORDS_IN_SET = 24;

const textSchema = z
  .string('must be text: put it in quotes')
  .refine((text) => Buffer.byteLength(text) <= MAX_VALUE_BYTES, `must be at most ${MAX_VALUE_BYTES} bytes`);

const isNotMapped = (text: string) => !isAddress(text) || parseAddress(text).length > 4;

const ownerSchema = nameSchema
  .refine(isDnsName, 'must be a DNS name without "*": write the name in full')
  .meta({ title: 'DNS name' });

const common = {
  name: ownerSchema.describe("The record's name, written in full. It can't be a wildcard"),
  ttl: durationSchema('0s', '7d').default('1m').describe('How long the record may be cached'),
};

const typed = <Type extends string, Value extends z.ZodType>(type: Type, value: Value) =>
  z.strictObject({
    ...common,
    type: z.literal(type).describe("The record's type"),
    value: value.describe("The record's data, in the form that its type takes"),
  });

export const dnsRecordSchema = z.discriminatedUnion(
  'type',
  [
    typed('A', z.ipv4('must be an IPv4 address')),
    typed('AAAA', z.ipv6('must be an IPv6 address').refine(isNotMapped, 'must not be IPv4-mapped')),
    typed('CNAME', dnsNameSchema),
    typed('TXT', textSchema),
    typed('MX', textSchema.refine(parseMx, 'must be a preference and a name, such as 10 mail.example.com')),
    typed(
      'CAA',
      textSchema.refine(parseCaa, 'must be flags, a tag and a value, such as 0 issue "ca.example"'),
    ),
  ],
  'must be A, AAAA, CNAME, TXT, MX or CAA',
);

export type ConfigRecord = z.output<typeof dnsRecordSchema>;

/** The exchange is empty for `0 .`, which says that there is no mail (RFC 7505). */
export function parseMx(value: string): { preference: number; exchange: string } | undefined {
  const [, preference, name] = /^(\d{1,5}) +(\S+)$/.exec(value.trim()) ?? [];
  if (!name || Number(preference) > 0xffff) return undefined;
  const exchange = name.toLowerCase().replace(/\.$/, '');
  return !exchange || isDnsName(exchange) ? { preference: Number(preference), exchange } : undefined;
}

export function parseCaa(value: string): { flags: number; tag: string; text: string } | undefined {
  const [, flags, tag, , text = ''] =
    /^(\d{1,3}) +([a-z\d]{1,15}) +("|(?! ))([^"]*)\3$/i.exec(value.trim()) ?? [];
  return tag && Number(flags) <= 0xff ? { flags: Number(flags), tag, text } : undefined;
}

/** What is wrong with each record, if anything. */
export function recordProblems({ zone, services, resolver }: Config): (string | undefined)[] {
  const hosts = new Set(services.flatMap((service) => service.hosts));
  const tops = new Set((zone ? [zone, ...hosts] : [...hosts]).map(withoutWildcard));
  const nameservers = new Set(resolver.nameservers.map(({ name }) => name));
  const isServed = (name: string) =>
    (!zone && hosts.has('*')) ||
    name.split('.').some((_, at, labels) => tops.has(labels.slice(at).join('.')));

  return resolver.records.map(({ name, type }) => {
    if (!isServed(name)) return `${quote(name)} is not in the zone or under a host: write the name in full`;
    if (hosts.has(name) && ['A', 'AAAA', 'CNAME'].includes(type))
      return `${quote(name)} is a service's host, whose addresses are those of the edges`;
    const siblings = resolver.records.filter((other) => other.name === name);
    const isNameserver =
      nameservers.size > 0 ? nameservers.has(name) : name.startsWith('ns.') && tops.has(name.slice(3));
    if (type === 'CNAME' && (siblings.length > 1 || name === zone || isNameserver))
      return `${quote(name)} has other records, and a CNAME must stand alone`;
    if (siblings.filter((other) => other.type === type).length > MAX_RECORDS_IN_SET)
      return `${quote(name)} has more than ${MAX_RECORDS_IN_SET} ${type} records`;
    return undefined;
  });
}
