import { isIPv4, isIPv6 } from 'node:net';
import ipaddr from 'ipaddr.js';

/** 4 or 16 bytes, in network order. */
export type Address = Uint8Array;

const MAPPED_PREFIX = '::ffff:';

/** Takes a valid address. An IPv4-mapped one, as a dual-stack socket reports it, comes out as IPv4. */
export function parseAddress(text: string): Address {
  const unmapped = text.startsWith(MAPPED_PREFIX) ? text.slice(MAPPED_PREFIX.length) : text;
  // This runs for most queries, and ipaddr.js is slow for trying every historic IPv4 spelling.
  if (isIPv4(unmapped)) return new Uint8Array(unmapped.split('.').map(Number));
  return new Uint8Array(ipaddr.process(text.replace(/%.*/, '')).toByteArray());
}

export const isAddress = (text: string): boolean => isIPv4(text) || isIPv6(text);
