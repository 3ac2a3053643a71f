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
import type { Edns, Query, Question } from './read-query.ts';
import type { DnsRecord } from './records.ts';

export interface Answer {
  rcode: Rcode;
  /** A chain of CNAME records from the name in the question. */
  aliases?: readonly DnsRecord[];
  /** Owned by the last name: that in the question, or at the end of the chain. */
  records?: readonly DnsRecord[];
  /** What goes with a negative answer: the SOA of an apex at or above the last name. */
  authority?: { apex: string; soa: DnsRecord };
  /** How many bits of the client subnet the answer depends on. */
  scope?: number;
}

const NONE: readonly DnsRecord[] = [];
/** With the pointer that stands for its owner. */
const RECORD_HEAD_BYTES = 12;
const TYPE_AND_CLASS_BYTES = 4;
/** What a name takes on the wire beyond its text: the length of its first label, and the root. */
const NAME_FRAME_BYTES = 2;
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

function sizeOf({ question, edns }: Query, { aliases = NONE, records = NONE, authority }: Answer): number {
  let size = HEADER_BYTES + (question?.wire.length ?? 0);
  for (const { data } of aliases) size += RECORD_HEAD_BYTES + data.length;
  for (const { data } of records) size += RECORD_HEAD_BYTES + data.length;
  if (authority) size += RECORD_HEAD_BYTES + authority.soa.data.length;
  return edns ? size + OPT_HEAD_BYTES + optionBytes(edns) : size;
}

const optionBytes = ({ subnet }: Edns): number => (subnet ? OPTION_HEAD_BYTES + subnet.wire.length : 0);

function write(
  { id, flags, question, edns }: Query,
  answer: Answer,
  size: number,
  truncated: number,
): Buffer {
  const { rcode, aliases = NONE, records = NONE, authority } = answer;
  const authoritative = rcode === 'NOERROR' || rcode === 'NXDOMAIN' ? FLAG.AA : 0;
  const writer = new Writer(size);
  writer.u16(id).u16(FLAG.QR | (flags & ECHOED_FLAGS) | authoritative | truncated | (RCODE[rcode] & 0xf));
  writer
    .u16(question ? 1 : 0)
    .u16(aliases.length + records.length)
    .u16(authority ? 1 : 0)
    .u16(edns ? 1 : 0);
  if (question) writeSections(writer, question, answer);
  if (edns) writeOpt(writer, edns, answer);
  return writer.buffer;
}

/**
 * Every owner is a pointer to the last name written, or to its tail. Those names are the question's, whose letter case
 * is thus echoed, and each alias's target. They are written in full, and early enough for a pointer's 14 bits.
 */
function writeSections(writer: Writer, question: Question, answer: Answer): void {
  const { aliases = NONE, records = NONE, authority } = answer;
  let nameAt = writer.at;
  let nameEnd = writer.bytes(question.wire).at - TYPE_AND_CLASS_BYTES;
  for (const alias of aliases) {
    writeRecord(writer, nameAt, alias);
    nameEnd = writer.at;
    nameAt = nameEnd - alias.data.length;
  }
  for (const record of records) writeRecord(writer, nameAt, record);
  if (authority) writeRecord(writer, nameEnd - authority.apex.length - NAME_FRAME_BYTES, authority.soa);
}

function writeRecord(writer: Writer, ownerAt: number, { type, ttl, data }: DnsRecord): void {
  writer.u16(POINTER | ownerAt);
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
