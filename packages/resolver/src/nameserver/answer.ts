import type { Address } from '@colorcdn/core';
import { CLASS, FIRST_META_TYPE, FLAG, type Rcode, TYPE } from '../dns/protocol.ts';
import type { Query, Question } from '../dns/read-query.ts';
import { addressRecord, type DnsRecord } from '../dns/records.ts';
import type { Answer } from '../dns/write-response.ts';
import type { Alias, NameEntry, Zones } from '../dns/zones.ts';
import type { RoutingTables } from '../router.ts';

/** Enough for a player to fail over, and few enough to fit a plain UDP response. */
const MAX_ADDRESSES = 8;
const MAX_ALIASES = 8;

/** The life of a query: screen it, find the name, then give edges or fixed records. */
export function answerQuery(query: Query, source: Address, routing: RoutingTables | undefined): Answer {
  const question = screen(query);
  if (typeof question === 'string') return { rcode: question };
  if (!routing) return { rcode: 'SERVFAIL' };
  const entry = routing.zones.find(question.name);
  if (!entry) return { rcode: 'REFUSED' };
  const { type } = question;
  if (!entry.alias || type === TYPE.CNAME || type === TYPE.ANY)
    return answerFrom(entry, type, query, source, routing);
  const { aliases, last } = followAliases(entry, routing.zones);
  // The code, the SOA and the scope are those of the chain's last name (RFC 6604, 3; RFC 2308, 2).
  const answer: Answer = last ? answerFrom(last, type, query, source, routing) : { rcode: 'NOERROR' };
  return answer.rcode === 'SERVFAIL' ? answer : { ...answer, aliases };
}

/** A chain that leaves these zones, loops or is too long has no `last`. The recursor goes on from there (RFC 1034, 5.3.3). */
function followAliases(first: NameEntry, zones: Zones): { aliases: DnsRecord[]; last?: NameEntry } {
  const aliases: DnsRecord[] = [];
  let entry: NameEntry | undefined = first;
  while (entry?.alias) {
    const { record, target }: Alias = entry.alias;
    if (aliases.length === MAX_ALIASES || aliases.includes(record)) return { aliases };
    aliases.push(record);
    entry = zones.findListed(target);
  }
  return { aliases, last: entry };
}

function answerFrom(
  entry: NameEntry,
  type: number,
  query: Query,
  source: Address,
  routing: RoutingTables,
): Answer {
  if (!entry.exists) return { rcode: 'NXDOMAIN', authority: entry.authority };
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

function edgeRecords(
  type: number,
  { edns }: Query,
  source: Address,
  { clients, edges, zones }: RoutingTables,
) {
  const family = type === TYPE.AAAA || (type === TYPE.ANY && !edges.hasIpv4) ? 'ipv6' : 'ipv4';
  let site = clients.defaultSite;
  let scope = 0;
  if (clients.placesElsewhere && edges.variesBySite[family]) {
    const subnet = edns?.subnet?.address;
    const place = subnet ? clients.locateSubnet(subnet, source) : clients.locate(source);
    site = place.site;
    // A cache may take scope 0 to cover clients of the other address family too.
    if (subnet) scope = Math.max(place.bits, 1);
  }
  const { ipv4, ipv6 } = edges.choiceFor(site);
  const addresses = (family === 'ipv6' ? ipv6 : ipv4).next(MAX_ADDRESSES);
  return { records: addresses.map((address) => addressRecord(address, zones.ttl)), scope };
}

function found({ authority }: NameEntry, records: DnsRecord[], scope: number): Answer {
  return { rcode: 'NOERROR', records, authority: records.length > 0 ? undefined : authority, scope };
}
