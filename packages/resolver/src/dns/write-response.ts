import {
  CLASS,
  CLIENT_SUBNET_OPTION,
  DNSSEC_OK,
  FLAG,
  HEADER_BYTES,
  MAX_UDP_BYTES,
  POINTER,
  RCODE,
  type Rcode,
  TYPE,
} from './protocol.ts';
import type { Edns, Query } from './read-query.ts';
import type { DnsRecord } from './records.ts';

export interface Answer {
  rcode: Rcode;
  /** Owned by the name in the question, unless they say otherwise. */
  records?: readonly DnsRecord[];
  /** What goes with a negative answer: the SOA of an apex at or above that name. */
  authority?: { apex: string; soa: DnsRecord };
  /** How many bits of the client subnet the answer depends on. */
  scope?: number;
}

const POINTER_BYTES = 2;
const RECORD_HEAD_BYTES = 10;
const OPT_HEAD_BYTES = 11;
const OPTION_HEAD_BYTES = 4;
const ECHOED_FLAGS = FLAG.OPCODE | FLAG.RD | FLAG.CD;

/** A response over `maxBytes` loses all its records, since a part of a set would be cached as the whole. */
export function writeResponse(query: Query, answer: Answer, maxBytes: number): Buffer {
  const size = sizeOf(query, answer);
  return size <= maxBytes ? write(query, answer, size, 0) : writeTruncated(query, answer);
}

export function writeTruncated(query: Query, { rcode, scope }: Answer): Buffer {
  const bare = { rcode, scope };
  return write(query, bare, sizeOf(query, bare), FLAG.TC);
}

function sizeOf({ question, edns }: Query, { records = [], authority }: Answer): number {
  let size = HEADER_BYTES + (question?.wire.length ?? 0);
  for (const { owner, data } of records)
    size += (owner?.length ?? POINTER_BYTES) + RECORD_HEAD_BYTES + data.length;
  if (authority) size += POINTER_BYTES + RECORD_HEAD_BYTES + authority.soa.data.length;
  return edns ? size + OPT_HEAD_BYTES + optionBytes(edns) : size;
}

const optionBytes = ({ subnet }: Edns): number => (subnet ? OPTION_HEAD_BYTES + subnet.wire.length : 0);

function write(
  { id, flags, question, edns }: Query,
  answer: Answer,
  size: number,
  truncated: number,
): Buffer {
  const { rcode, records = [], authority } = answer;
  const authoritative = rcode === 'NOERROR' || rcode === 'NXDOMAIN' ? FLAG.AA : 0;
  const writer = new Writer(size);
  writer.u16(id).u16(FLAG.QR | (flags & ECHOED_FLAGS) | authoritative | truncated | (RCODE[rcode] & 0xf));
  writer
    .u16(question ? 1 : 0)
    .u16(records.length)
    .u16(authority ? 1 : 0)
    .u16(edns ? 1 : 0);
  if (question) {
    writer.bytes(question.wire);
    for (const record of records) writeRecord(writer, 0, record);
    if (authority) writeRecord(writer, question.name.length - authority.apex.length, authority.soa);
  }
  if (edns) writeOpt(writer, edns, answer);
  return writer.buffer;
}

/** The usual owner is a pointer into the question's name, which echoes its letter case for free. */
function writeRecord(writer: Writer, ownerOffset: number, { owner, type, ttl, data }: DnsRecord): void {
  if (owner) writer.bytes(owner);
  else writer.u16(POINTER | (HEADER_BYTES + ownerOffset));
  writer.u16(type).u16(CLASS.IN);
  writer
    .u16(ttl >>> 16)
    .u16(ttl)
    .u16(data.length)
    .bytes(data);
}

function writeOpt(writer: Writer, edns: Edns, { rcode, scope = 0 }: Answer): void {
  writer.u8(0).u16(TYPE.OPT).u16(MAX_UDP_BYTES);
  writer
    .u8(RCODE[rcode] >> 4)
    .u8(0)
    .u16(edns.dnssecOk ? DNSSEC_OK : 0)
    .u16(optionBytes(edns));
  if (!edns.subnet) return;
  const { wire } = edns.subnet;
  writer.u16(CLIENT_SUBNET_OPTION).u16(wire.length);
  const scopeAt = writer.at + 3;
  writer.bytes(wire).buffer[scopeAt] = scope;
}

class Writer {
  at = 0;
  readonly buffer: Buffer;

  constructor(size: number) {
    this.buffer = Buffer.allocUnsafe(size);
  }

  u8(value: number): this {
    this.buffer[this.at++] = value;
    return this;
  }

  u16(value: number): this {
    return this.u8(value >> 8).u8(value);
  }

  bytes(data: Uint8Array): this {
    this.buffer.set(data, this.at);
    this.at += data.length;
    return this;
  }
}
