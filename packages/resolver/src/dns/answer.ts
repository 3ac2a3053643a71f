import type { Address } from '@colorcdn/core';
import type { Routing } from '../router.ts';
import { CLASS, FIRST_META_TYPE, FLAG, type Rcode, TYPE } from './protocol.ts';
import type { Query, Question } from './read-query.ts';
import { addressRecord, type DnsRecord } from './records.ts';
import type { Answer } from './write-response.ts';
import type { NameEntry, Zones } from './zones.ts';

/** Enough for a player to fail over, and few enough to fit a plain UDP response. */
const MAX_ADDRESSES = 8;
const MAX_ALIASES = 8;

/** The life of a query: screen it, find the name, then give edges or fixed records. */
export function answerQuery(query: Query, source: Address, routing: Routing | undefined): Answer {
  const question = screen(query);
  if (typeof question === 'string') return { rcode: question };
  if (!routing) return { rcode: 'SERVFAIL' };
  const entry = routing.zones.find(question.name);
  if (!entry) return { rcode: 'REFUSED' };
  if (!entry.exists) return { rcode: 'NXDOMAIN', authority: entry.authority };
  const { type } = question;
  const lookUp = (each: NameEntry) => answerFrom(each, type, query, source, routing);
  const isAlias = entry.target !== undefined && type !== TYPE.CNAME && type !== TYPE.ANY;
  return isAlias ? followAliases(entry, routing.zones, lookUp) : lookUp(entry);
}

/** Goes as far as these zones have records. The recursor asks for whatever is missing (RFC 1034, 5.3.3). */
function followAliases(first: NameEntry, zones: Zones, lookUp: (entry: NameEntry) => Answer): Answer {
  const records: DnsRecord[] = [];
  const passed = new Set<NameEntry>();
  let entry: NameEntry | undefined = first;
  let owner: Uint8Array | undefined;
  while (entry?.target && !passed.has(entry) && passed.size < MAX_ALIASES) {
    const alias: DnsRecord | undefined = entry.records.find(({ type }) => type === TYPE.CNAME);
    if (alias) records.push({ ...alias, owner });
    passed.add(entry);
    owner = alias?.data;
    entry = zones.find(entry.target);
  }
  // The code speaks of the last name in the chain (RFC 6604, 3).
  if (entry && !entry.exists) return { rcode: 'NXDOMAIN', records, authority: entry.authority };
  const last = entry && !entry.target ? lookUp(entry) : undefined;
  for (const record of last?.records ?? []) records.push({ ...record, owner });
  return { rcode: 'NOERROR', records, scope: last?.scope };
}

function answerFrom(entry: NameEntry, type: number, query: Query, source: Address, routing: Routing): Answer {
  const wantsAddresses = type === TYPE.A || type === TYPE.AAAA || type === TYPE.ANY;
  const lacksAddresses = entry.isPending || (entry.isHost && !routing.edges.hasAddresses);
  // An empty answer would be cached, where a failure sends the recursor to another resolver.
  if (wantsAddresses && lacksAddresses) return { rcode: 'SERVFAIL' };
  if (wantsAddresses && entry.isHost) {
    const { records, scope } = edgeRecords(type, query, source, routing);
    return found(entry, records, scope);
  }
  // ANY gets one set of records, which makes it useless for amplification (RFC 8482, 4.1).
  const wanted = type === TYPE.ANY ? entry.records[0]?.type : type;
  return found(
    entry,
    entry.records.filter((record) => record.type === wanted),
    0,
  );
}

/** Returns the question, or the reason why it won't be looked up. */
function screen({ flags, malformed, edns, question }: Query): Question | Rcode {
  if (edns && edns.version > 0) return 'BADVERS';
  if (flags & FLAG.OPCODE) return 'NOTIMP';
  if (malformed || !question || question.type === TYPE.OPT) return 'FORMERR';
  if (question.class !== CLASS.IN && question.class !== CLASS.ANY) return 'REFUSED';
  if (question.type === TYPE.AXFR || question.type === TYPE.IXFR) return 'REFUSED';
  return question.type >= FIRST_META_TYPE && question.type < TYPE.ANY ? 'NOTIMP' : question;
}

function edgeRecords(type: number, { edns }: Query, source: Address, { clients, edges, zones }: Routing) {
  const subnet = edns?.subnet?.address;
  const { site, bits } = subnet ? clients.locateSubnet(subnet, source) : clients.locate(source);
  const { ipv4, ipv6 } = edges.choiceFor(site);
  let addresses = (type === TYPE.AAAA ? ipv6 : ipv4).next(MAX_ADDRESSES);
  if (type === TYPE.ANY && addresses.length === 0) addresses = ipv6.next(MAX_ADDRESSES);
  const records = addresses.map((address) => addressRecord(address, zones.ttl));
  // A cache may take scope 0 to cover the other address family too.
  return { records, scope: subnet ? Math.max(bits, 1) : 0 };
}

function found({ authority }: NameEntry, records: DnsRecord[], scope: number): Answer {
  return { rcode: 'NOERROR', records, authority: records.length > 0 ? undefined : authority, scope };
}
