// Written here because dns-packet turns names into UTF-8 text, which can't be echoed byte for byte, and accepts
// malformed client subnets.
import type { Address } from '@colorcdn/core';
import {
  CLIENT_SUBNET_OPTION,
  DNSSEC_OK,
  FLAG,
  HEADER_BYTES,
  MAX_LABEL_LENGTH,
  MAX_NAME_LENGTH,
  POINTER,
  TYPE,
} from './protocol.ts';

export interface Question {
  /** Lower case, without the final dot, and with one character for each byte on the wire. */
  name: string;
  type: number;
  class: number;
  /** The question as it was sent. */
  wire: Buffer;
}

interface ClientSubnet {
  /** Padded with zeros. Absent if the client asked not to be placed by its subnet. */
  address: Address | undefined;
  /** The option's data as it was sent. */
  wire: Buffer;
}

export interface Edns {
  version: number;
  udpBytes: number;
  dnssecOk: boolean;
  subnet: ClientSubnet | undefined;
}

/** A malformed query holds whatever came before the flaw, for the response to echo. */
export interface Query {
  id: number;
  flags: number;
  question: Question | undefined;
  edns: Edns | undefined;
  malformed: boolean;
}

/** Made once: garbage must not cost a stack trace for each packet. */
const MALFORMED = new Error('malformed DNS message');
const ADDRESS_BYTES_BY_FAMILY = [0, 4, 16];
const [DOT, QUESTION_MARK, UPPER_A, UPPER_Z, LOWER_CASE_BIT] = [0x2e, 0x3f, 0x41, 0x5a, 0x20];
/** A name is put together here, since making a string costs more than all its bytes. */
const spelling = Buffer.alloc(MAX_NAME_LENGTH);

/** Returns nothing for what must go unanswered: a scrap, or a response, which could start an endless exchange. */
export function readQuery(message: Buffer): Query | undefined {
  if (message.length < HEADER_BYTES) return undefined;
  const reader = new Reader(message);
  const query: Query = {
    id: reader.u16(),
    flags: reader.u16(),
    question: undefined,
    edns: undefined,
    malformed: false,
  };
  if (query.flags & FLAG.QR) return undefined;
  try {
    readSections(reader, query);
  } catch (error) {
    if (error !== MALFORMED) throw error;
    query.malformed = true;
  }
  return query;
}

function readSections(reader: Reader, query: Query): void {
  const questions = reader.u16();
  const records = reader.u16() + reader.u16();
  const additionals = reader.u16();
  check(questions <= 1);
  if (questions === 1) query.question = readQuestion(reader);
  for (let index = 0; index < records + additionals; index++) {
    const ownedByRoot = skipName(reader) === 1;
    if (reader.u16() === TYPE.OPT) {
      readEdns(reader, query);
      check(ownedByRoot && index >= records);
    } else {
      reader.skip(6); // Class and TTL.
      reader.skip(reader.u16());
    }
  }
  check(reader.done);
}

function readQuestion(reader: Reader): Question {
  return {
    name: readName(reader),
    type: reader.u16(),
    class: reader.u16(),
    wire: reader.since(HEADER_BYTES),
  };
}

function readName(reader: Reader): string {
  let end = 0;
  for (let length = reader.u8(); length > 0; length = reader.u8()) {
    if (end > 0) spelling[end++] = DOT;
    // This refuses a pointer too: the first name has nothing to point back at.
    check(length <= MAX_LABEL_LENGTH && end + length <= MAX_NAME_LENGTH);
    while (length-- > 0) spelling[end++] = spell(reader.u8());
  }
  return spelling.toString('latin1', 0, end);
}

function spell(byte: number): number {
  // A dot inside a label must not pass for the end of one.
  if (byte === DOT) return QUESTION_MARK;
  return byte >= UPPER_A && byte <= UPPER_Z ? byte | LOWER_CASE_BIT : byte;
}

/** Returns the bytes that the name took. Pointers are never followed, so they can't loop. */
function skipName(reader: Reader): number {
  const start = reader.at;
  let length = reader.u8();
  for (; length > 0 && length <= MAX_LABEL_LENGTH; length = reader.u8()) reader.skip(length);
  if (length > 0) check(((length << 8) | reader.u8()) >= POINTER);
  return reader.at - start;
}

function readEdns(reader: Reader, query: Query): void {
  check(!query.edns);
  const udpBytes = reader.u16();
  const version = reader.u16() & 0xff;
  const edns: Edns = { udpBytes, version, dnssecOk: (reader.u16() & DNSSEC_OK) !== 0, subnet: undefined };
  query.edns = edns;
  const options = reader.part(reader.u16());
  while (version === 0 && !options.done) {
    const code = options.u16();
    const data = options.bytes(options.u16());
    if (code !== CLIENT_SUBNET_OPTION) continue;
    check(!edns.subnet);
    edns.subnet = readClientSubnet(data);
  }
}

/** RFC 7871, 6: a known family, no scope, just enough bytes for the prefix, and no bit set past it. */
function readClientSubnet(wire: Buffer): ClientSubnet {
  const reader = new Reader(wire);
  const familyBytes = ADDRESS_BYTES_BY_FAMILY[reader.u16()];
  const bits = reader.u8();
  const scope = reader.u8();
  const prefixBytes = Math.ceil(bits / 8);
  check(familyBytes !== undefined && prefixBytes <= familyBytes && !scope);
  const address = new Uint8Array(familyBytes);
  for (let at = 0; at < prefixBytes; at++) address[at] = reader.u8();
  const strayBits = (address[bits >> 3] ?? 0) & (0xff >> (bits % 8));
  check(reader.done && !strayBits);
  return { address: bits > 0 ? address : undefined, wire };
}

function check(condition: boolean): asserts condition {
  if (!condition) throw MALFORMED;
}

class Reader {
  at: number;
  readonly #buffer: Buffer;
  readonly #end: number;

  constructor(buffer: Buffer, start = 0, end = buffer.length) {
    this.#buffer = buffer;
    this.at = start;
    this.#end = end;
  }

  get done(): boolean {
    return this.at === this.#end;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    check(this.at + length <= this.#end);
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.#buffer[this.skip(1)] ?? 0;
  }

  u16(): number {
    return (this.u8() << 8) | this.u8();
  }

  part(length: number): Reader {
    return new Reader(this.#buffer, this.skip(length), this.at);
  }

  bytes(length: number): Buffer {
    return this.since(this.skip(length));
  }

  since(start: number): Buffer {
    return this.#buffer.subarray(start, this.at);
  }
}
