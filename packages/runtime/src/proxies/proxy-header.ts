// The header with which a load balancer starts a connection: HAProxy's PROXY protocol, versions 1 and 2.
import { isIPv4, isIPv6 } from 'node:net';
import { formatAddress, parseAddress } from '@colorcdn/core';

const V1 = { start: Buffer.from('PROXY '), maxBytes: 107 };
const V1_LINE = /^PROXY (?:UNKNOWN(?: .*)?|TCP([46]) ([\da-fA-F.:]+) ([\da-fA-F.:]+) (\d{1,5}) (\d{1,5}))$/;
/** The protocol allows 64 KiB of extensions. Balancers send a few hundred bytes. */
const V2 = { start: Buffer.from('\r\n\r\n\0\r\nQUIT\n'), fixedBytes: 16, maxBytes: 4096 };
/** Each with the version in its upper half. */
const [LOCAL, PROXY] = [0x20, 0x21];
/** Of an address in each family: unspecified, IPv4, IPv6, and a Unix socket, which tells nothing of a viewer. */
const ADDRESS_BYTES = [0, 4, 16, 0];
const LAST_TRANSPORT = 2;

export interface ProxyHeader {
  /** 0 if the connection starts with something else. */
  length: number;
  /** Absent if the balancer speaks for itself, as in a health check, or doesn't know the client. */
  client?: string;
}

export class MalformedProxyHeader extends Error {
  constructor(fault: string) {
    super(`the PROXY header ${fault}`);
  }
}

/** Reads the first bytes of a connection. Returns nothing while it takes more of them to tell. */
export function parseProxyHeader(bytes: Buffer): ProxyHeader | undefined {
  const mayStartWith = (start: Buffer) =>
    start.subarray(0, bytes.length).equals(bytes.subarray(0, start.length));
  if (mayStartWith(V1.start)) return parseText(bytes);
  return mayStartWith(V2.start) ? parseBinary(bytes) : { length: 0 };
}

function parseText(bytes: Buffer): ProxyHeader | undefined {
  const end = bytes.subarray(0, V1.maxBytes).indexOf('\r\n');
  if (end < 0 && bytes.length < V1.maxBytes) return undefined;
  if (end < 0) throw new MalformedProxyHeader(`is longer than ${V1.maxBytes} bytes`);
  const [line, family, source = '', destination = '', ...ports] =
    V1_LINE.exec(bytes.toString('latin1', 0, end)) ?? [];
  if (!line) throw new MalformedProxyHeader('is malformed');
  const length = end + 2;
  if (!family) return { length };
  if (
    ![source, destination].every(family === '4' ? isIPv4 : isIPv6) ||
    ports.some((port) => Number(port) > 65535)
  )
    throw new MalformedProxyHeader('has an address or port that is not valid');
  return { length, client: canonical(source) };
}

function parseBinary(bytes: Buffer): ProxyHeader | undefined {
  if (bytes.length < V2.fixedBytes) return undefined;
  const [command, protocol] = [bytes.readUInt8(12), bytes.readUInt8(13)];
  const length = V2.fixedBytes + bytes.readUInt16BE(14);
  if (command !== LOCAL && command !== PROXY)
    throw new MalformedProxyHeader('has an unknown version or command');
  if (length > V2.maxBytes) throw new MalformedProxyHeader(`is longer than ${V2.maxBytes} bytes`);
  if (bytes.length < length) return undefined;
  if (command === LOCAL) return { length };

  const width = ADDRESS_BYTES[protocol >> 4];
  if (width === undefined || (protocol & 15) > LAST_TRANSPORT)
    throw new MalformedProxyHeader('has an unknown protocol');
  if (width === 0) return { length };
  // The source's address, the destination's, and then their ports.
  if (length < V2.fixedBytes + 2 * width + 4)
    throw new MalformedProxyHeader('is too short for its addresses');
  return { length, client: canonical(formatAddress(bytes.subarray(V2.fixedBytes, V2.fixedBytes + width))) };
}

/** In one spelling, and as IPv4 if it is IPv4-mapped. */
const canonical = (address: string): string => formatAddress(parseAddress(address));
