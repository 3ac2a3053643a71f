import { type Address, type ConfigRecord, parseAddress, parseCaa, parseMx } from '@colorcdn/core';
import { TYPE } from './protocol.ts';

/** A record of class IN. Its owner follows from its place in the response. */
export interface DnsRecord {
  type: number;
  ttl: number;
  data: Uint8Array;
}

/** Refresh, retry and expire, in seconds. Only secondaries read them, and the zone has none. */
const SECONDARY_TIMERS = [7200, 1800, 1_209_600];

const MAX_STRING_BYTES = 255;

export function addressRecord(address: Address, ttl: number): DnsRecord {
  return { type: address.length === 4 ? TYPE.A : TYPE.AAAA, ttl, data: address };
}

export function nsRecord(nameserver: string, ttl: number): DnsRecord {
  return { type: TYPE.NS, ttl, data: encodeName(nameserver) };
}

/** `ttl` is also how long a negative answer is cached (RFC 2308, 5). */
export function soaRecord(primary: string, mailbox: string, serial: number, ttl: number): DnsRecord {
  const numbers = Buffer.alloc(20);
  for (const [index, value] of [serial % 2 ** 32, ...SECONDARY_TIMERS, ttl].entries()) {
    numbers.writeUInt32BE(value, 4 * index);
  }
  return { type: TYPE.SOA, ttl, data: Buffer.concat([encodeName(primary), encodeName(mailbox), numbers]) };
}

/** The data of a record that the config's schema has checked. */
export function encodeValue({ type, value }: ConfigRecord): Uint8Array {
  if (type === 'CNAME') return encodeName(value);
  if (type === 'TXT') return encodeText(Buffer.from(value));
  const mx = type === 'MX' && parseMx(value);
  if (mx) return Buffer.concat([Uint8Array.of(mx.preference >> 8, mx.preference), encodeName(mx.exchange)]);
  const caa = type === 'CAA' && parseCaa(value);
  if (caa) return Buffer.concat([Uint8Array.of(caa.flags, caa.tag.length), Buffer.from(caa.tag + caa.text)]);
  return parseAddress(value);
}

/** As one string or more, which readers join. */
export function encodeText(text: Buffer): Buffer {
  const [first, rest] = [text.subarray(0, MAX_STRING_BYTES), text.subarray(MAX_STRING_BYTES)];
  return Buffer.concat([Uint8Array.of(first.length), first, ...(rest.length > 0 ? [encodeText(rest)] : [])]);
}

function encodeName(name: string): Buffer {
  const labels = (name ? name.split('.') : []).map((label) => String.fromCharCode(label.length) + label);
  return Buffer.from(`${labels.join('')}\0`, 'latin1');
}
