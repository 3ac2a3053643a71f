// The memory that recvmmsg(2) and sendmmsg(2) work on, as 64-bit little-endian Linux lays it out.
import type { Address } from '@colorcdn/core';
import type { Kernel } from './kernel.ts';
import { addressIn, NAME_BYTES } from './socket-name.ts';

/** `struct mmsghdr`, and where its fields are. */
export const MMSGHDR_BYTES = 64;
const HEADER = { name: 0, nameBytes: 8, vector: 16, vectors: 24, control: 32, controlBytes: 40, bytes: 56 };
/** `struct iovec`. */
const VECTOR = { base: 0, bytes: 8 };
/** A `struct cmsghdr` with an `in_pktinfo` or `in6_pktinfo`: the address that a query was sent to. */
const CONTROL = { level: 8, ipv4Interface: 16, ipv6Address: 16, ipv6Interface: 32 };
const CONTROL_BYTES = 40;
const [NAME_AT, CONTROL_AT, DATA_AT] = [16, 48, 88];
/** Room for any datagram. Pages that are never written take no memory. */
const DATA_BYTES = 2 ** 16;

/** Holds a query and then its response, which thus goes to the query's source from the address that was asked. */
export class Datagram {
  readonly #memory = Buffer.alloc(DATA_AT + DATA_BYTES);
  readonly #vector = new DataView(this.#memory.buffer);
  readonly #name = this.#memory.subarray(NAME_AT, NAME_AT + NAME_BYTES);
  readonly #control = new DataView(this.#memory.buffer, CONTROL_AT, CONTROL_BYTES);
  readonly #header: DataView;

  /** `header` is its place in the batch's array of `struct mmsghdr`. */
  constructor(kernel: Kernel, header: DataView) {
    const start = kernel.locationOf(this.#memory);
    header.setBigUint64(HEADER.name, BigInt(start + NAME_AT), true);
    header.setBigUint64(HEADER.vector, BigInt(start), true);
    header.setUint32(HEADER.vectors, 1, true);
    header.setBigUint64(HEADER.control, BigInt(start + CONTROL_AT), true);
    this.#vector.setBigUint64(VECTOR.base, BigInt(start + DATA_AT), true);
    this.#header = header;
    this.clear();
  }

  /** Good until the response is set. */
  get query(): Buffer {
    return this.#memory.subarray(DATA_AT, DATA_AT + this.#header.getUint32(HEADER.bytes, true));
  }

  get source(): Address {
    return addressIn(this.#name);
  }

  setResponse(response: Buffer): void {
    this.#memory.set(response, DATA_AT);
    this.#vector.setUint32(VECTOR.bytes, response.length, true);
    if (this.#header.getUint32(HEADER.controlBytes, true) > 0) this.#forgetInterface();
  }

  /** Makes room for the next query. */
  clear(): void {
    this.#header.setUint32(HEADER.nameBytes, NAME_BYTES, true);
    this.#header.setUint32(HEADER.controlBytes, CONTROL_BYTES, true);
    this.#vector.setUint32(VECTOR.bytes, DATA_BYTES, true);
  }

  /** The way back may be through another interface, unless the address is link-local. */
  #forgetInterface(): void {
    const control = this.#control;
    const isIpv4 = control.getUint32(CONTROL.level, true) === 0;
    if (isIpv4) control.setUint32(CONTROL.ipv4Interface, 0);
    else if (control.getUint16(CONTROL.ipv6Address) !== 0xfe80) control.setUint32(CONTROL.ipv6Interface, 0);
  }
}
