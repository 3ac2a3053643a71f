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
  let name = '';
  for (let length = reader.u8(); length > 0; length = reader.u8()) {
    // This refuses a pointer too: the first name has nothing to point back at.
    check(length <= MAX_LABEL_LENGTH);
    // A dot inside a label must not pass for the end of one.
    const label = reader.text(length).replaceAll('.', '?');
    name = name ? `${name}.${label}` : label;
    check(name.length <= MAX_NAME_LENGTH);
  }
  return {
    name: name.toLowerCase(),
    type: reader.u16(),
    class: reader.u16(),
    wire: reader.since(HEADER_BYTES),
  };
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
  const options = new Reader(reader.bytes(reader.u16()));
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
  const prefix = reader.bytes(Math.ceil(bits / 8));
  const strayBits = (prefix.at(-1) ?? 0) & (0xff >> (bits % 8 || 8));
  check(familyBytes !== undefined && prefix.length <= familyBytes && reader.done && !scope && !strayBits);
  if (bits === 0) return { address: undefined, wire };
  const address = new Uint8Array(familyBytes);
  address.set(prefix);
  return { address, wire };
}

function check(condition: boolean): asserts condition {
  if (!condition) throw MALFORMED;
}

class Reader {
  at = 0;
  readonly #buffer: Buffer;

  constructor(buffer: Buffer) {
    this.#buffer = buffer;
  }

  get done(): boolean {
    return this.at === this.#buffer.length;
  }

  /** Returns where the skipped bytes start. */
  skip(length: number): number {
    check(this.at + length <= this.#buffer.length);
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.#buffer.readUInt8(this.skip(1));
  }

  u16(): number {
    return this.#buffer.readUInt16BE(this.skip(2));
  }

  text(length: number): string {
    return this.#buffer.toString('latin1', this.skip(length), this.at);
  }

  bytes(length: number): Buffer {
    return this.since(this.skip(length));
  }

  since(start: number): Buffer {
    return this.#buffer.subarray(start, this.at);
  }
}
