import type { Address } from '@colorcdn/core';
import { TYPE } from './protocol.ts';

/** A record of class IN. Its owner follows from the section that it is put in. */
export interface DnsRecord {
  type: number;
  ttl: number;
  data: Uint8Array;
}

/** Refresh, retry and expire, in seconds. Only secondaries read them, and the zone has none. */
const SECONDARY_TIMERS = [7200, 1800, 1_209_600];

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

function encodeName(name: string): Buffer {
  const labels = name.split('.').map((label) => String.fromCharCode(label.length) + label);
  return Buffer.from(`${labels.join('')}\0`, 'latin1');
}
