// Linux's `struct sockaddr_in` and `sockaddr_in6`, on a little-endian machine.
import type { Address } from '@colorcdn/core';

export const [AF_INET, AF_INET6] = [2, 10];
export const NAME_BYTES = 28;

const [PORT_AT, IPV4_AT, IPV6_AT] = [2, 4, 8];
const MAPPED_PREFIX = [0, 0, 0, 0, 0, 0, 0, 0, 0, 0, 0xff, 0xff];

export function writeName(address: Address, port: number): Buffer {
  const name = Buffer.alloc(NAME_BYTES);
  name[0] = address.length === 4 ? AF_INET : AF_INET6;
  name.writeUInt16BE(port, PORT_AT);
  name.set(address, address.length === 4 ? IPV4_AT : IPV6_AT);
  return name;
}

/** An IPv4-mapped address, as a dual-stack socket reports it, comes out as IPv4. */
export function addressIn(name: Buffer): Address {
  if (name[0] === AF_INET) return copyOf(name, IPV4_AT, 4);
  const isMapped = MAPPED_PREFIX.every((byte, at) => name[IPV6_AT + at] === byte);
  return isMapped ? copyOf(name, IPV6_AT + MAPPED_PREFIX.length, 4) : copyOf(name, IPV6_AT, 16);
}

/** For so few bytes this is quicker than a view. */
function copyOf(name: Buffer, start: number, length: number): Address {
  const address = new Uint8Array(length);
  for (let at = 0; at < length; at++) address[at] = name[start + at] ?? 0;
  return address;
}
