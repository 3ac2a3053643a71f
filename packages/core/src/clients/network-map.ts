// Longest-prefix match in a binary trie without one-way nodes, so n networks take under 2n nodes, in flat
// arrays. A search ends at the bit where the address parts from every narrower network, which makes that depth
// a safe client-subnet scope (RFC 7871, 7.2.1), for the gaps between networks too.
import ipaddr from 'ipaddr.js';
import type { Address } from './address.ts';

export interface NetworkMatch<Value = string> {
  /** Absent outside every network. */
  value: Value | undefined;
  /** Every address that shares this many leading bits has the same value. */
  bits: number;
}

export class NetworkMap<Value = string> {
  readonly #ipv4 = new Trie<Value>(4);
  readonly #ipv6 = new Trie<Value>(16);

  constructor(entries: readonly (readonly [cidr: string, value: Value])[] = []) {
    for (const [cidr, value] of entries) {
      const [address, bits] = ipaddr.parseCIDR(cidr);
      this.add(new Uint8Array(address.toByteArray()), bits, value);
    }
  }

  /** Returns the value that the network now has: one that is there already stays. */
  add(address: Address, bits: number, value: Value): Value {
    return (address.length === 4 ? this.#ipv4 : this.#ipv6).add(address, bits, value);
  }

  match(address: Address): NetworkMatch<Value> {
    return (address.length === 4 ? this.#ipv4 : this.#ipv6).match(address);
  }
}

/** Node 0 is the root, so as a child it means none. */
class Trie<Value> {
  readonly #width: number;
  readonly #values: (Value | undefined)[] = [undefined];
  #bits = new Uint8Array(1);
  #children = new Uint32Array(2);
  #addresses: Uint8Array;

  constructor(width: number) {
    this.#width = width;
    this.#addresses = new Uint8Array(width);
  }

  add(address: Address, bits: number, value: Value): Value {
    let node = 0;
    while (this.#bitsOf(node) < bits) {
      const slot = 2 * node + bitAt(address, this.#bitsOf(node));
      const child = this.#children[slot];
      const shared = child ? Math.min(this.#sharedBits(child, address), bits) : bits;
      if (child && shared === this.#bitsOf(child)) {
        node = child;
        continue;
      }
      node = this.#newNode(address, shared);
      this.#children[slot] = node;
      if (child) this.#children[2 * node + bitAt(this.#addresses, shared, child * this.#width)] = child;
    }
    const kept = this.#values[node] ?? value;
    this.#values[node] = kept;
    return kept;
  }

  match(address: Address): NetworkMatch<Value> {
    let value: Value | undefined;
    for (let node = 0; ; ) {
      const bits = this.#bitsOf(node);
      value = this.#values[node] ?? value;
      if (!this.#children[2 * node] && !this.#children[2 * node + 1]) return { value, bits };
      const child = this.#children[2 * node + bitAt(address, bits)];
      if (!child) return { value, bits: bits + 1 };
      const shared = this.#sharedBits(child, address);
      if (shared < this.#bitsOf(child)) return { value, bits: shared + 1 };
      node = child;
    }
  }

  #bitsOf(node: number): number {
    return this.#bits[node] ?? 0;
  }

  /** How much of the node's prefix the address has. */
  #sharedBits(node: number, address: Address): number {
    const bits = this.#bitsOf(node);
    for (let at = 0; 8 * at < bits; at++) {
      const differing = (this.#addresses[node * this.#width + at] ?? 0) ^ (address[at] ?? 0);
      if (differing) return Math.min(8 * at + Math.clz32(differing << 24), bits);
    }
    return bits;
  }

  #newNode(address: Address, bits: number): number {
    const node = this.#values.push(undefined) - 1;
    if (node === this.#bits.length) {
      this.#bits = copyInto(new Uint8Array(2 * node), this.#bits);
      this.#children = copyInto(new Uint32Array(4 * node), this.#children);
      this.#addresses = copyInto(new Uint8Array(2 * node * this.#width), this.#addresses);
    }
    this.#bits[node] = bits;
    this.#addresses.set(address, node * this.#width);
    return node;
  }
}

function copyInto<Numbers extends Uint8Array | Uint32Array>(larger: Numbers, old: Numbers): Numbers {
  larger.set(old);
  return larger;
}

function bitAt(bytes: Uint8Array, index: number, offset = 0): number {
  return ((bytes[offset + (index >> 3)] ?? 0) >> (7 - (index & 7))) & 1;
}
