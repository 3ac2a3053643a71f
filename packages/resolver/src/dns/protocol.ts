// The numbers of the DNS wire format (RFC 1035, 6891 and 7871).
import type { Address } from '@colorcdn/core';

export const TYPE = {
  A: 1,
  NS: 2,
  CNAME: 5,
  SOA: 6,
  MX: 15,
  TXT: 16,
  AAAA: 28,
  OPT: 41,
  IXFR: 251,
  AXFR: 252,
  ANY: 255,
  CAA: 257,
} as const;
/** From here to ANY, a type asks for an operation and not for records (RFC 6895, 3.1). */
export const FIRST_META_TYPE = 128;
export const CLASS = { IN: 1, ANY: 255 } as const;

export const RCODE = {
  NOERROR: 0,
  FORMERR: 1,
  SERVFAIL: 2,
  NXDOMAIN: 3,
  NOTIMP: 4,
  REFUSED: 5,
  BADVERS: 16,
} as const;
export type Rcode = keyof typeof RCODE;

export const FLAG = { QR: 0x8000, OPCODE: 0x7800, AA: 0x0400, TC: 0x0200, RD: 0x0100, CD: 0x0010 } as const;
export const DNSSEC_OK = 0x8000;
export const CLIENT_SUBNET_OPTION = 8;

export const HEADER_BYTES = 12;
export const POINTER = 0xc000;
export const MAX_LABEL_LENGTH = 63;
/** As text, without the final dot. */
export const MAX_NAME_LENGTH = 253;

export const PLAIN_UDP_BYTES = 512;
/** Fits IPv6's smallest MTU, so that no response is fragmented. */
export const MAX_UDP_BYTES = 1232;
export const MAX_TCP_BYTES = 65_535;

export type Transport = 'udp' | 'tcp';

/** Turns a message from an address into the response, if it deserves one. Never throws. */
export type Respond = (message: Buffer, source: Address, transport: Transport) => Buffer | undefined;
