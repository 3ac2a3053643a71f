import ipaddr from 'ipaddr.js';
import { z } from 'zod';

/** 4 or 16 bytes, in network order. */
export type Address = Uint8Array;

const MAPPED_PREFIX = '::ffff:';
const ZERO = '0'.charCodeAt(0);

const isIpv4 = (text: string): boolean => z.regexes.ipv4.test(text);

/** Takes a valid address. An IPv4-mapped one, as a dual-stack socket reports it, comes out as IPv4. */
export function parseAddress(text: string): Address {
  const unmapped = text.startsWith(MAPPED_PREFIX) ? text.slice(MAPPED_PREFIX.length) : text;
  // This runs for most queries, and ipaddr.js is slow for trying every historic IPv4 spelling.
  if (isIpv4(unmapped)) return parseIpv4(unmapped);
  return new Uint8Array(ipaddr.process(text.replace(/%.*/, '')).toByteArray());
}

function parseIpv4(text: string): Address {
  const address = new Uint8Array(4);
  for (let at = 0, index = 0; at < text.length; at++) {
    if (text[at] === '.') index++;
    else address[index] = 10 * (address[index] ?? 0) + text.charCodeAt(at) - ZERO;
  }
  return address;
}

export const formatAddress = (address: Address): string =>
  address.length === 4 ? address.join('.') : ipaddr.fromByteArray([...address]).toString();

export const isAddress = (text: string): boolean => isIpv4(text) || ipaddr.IPv6.isValid(text);
