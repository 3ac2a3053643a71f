// Longest-prefix match in a binary trie whose values are all pushed down to the leaves. Nothing below a leaf
// can differ from it, so a leaf's depth is a safe client-subnet scope (RFC 7871, 7.2.1), for the gaps between
// networks too.
import ipaddr from 'ipaddr.js';
import type { Address } from './address.ts';

type Trie = string | undefined | [zero: Trie, one: Trie];

export interface NetworkMatch {
  /** Absent outside every network. */
  value: string | undefined;
  /** Every address that shares this many leading bits has the same value. */
  bits: number;
}

export class NetworkMap {
  #ipv4: Trie;
  #ipv6: Trie;

  constructor(entries: readonly (readonly [cidr: string, value: string])[]) {
    const networks = entries.map(([cidr, value]) => parseNetwork(cidr, value));
    // Wide networks go in first, for narrower ones to split.
    for (const network of networks.sort((a, b) => a.bits - b.bits)) {
      if (network.address.length === 4) this.#ipv4 = insert(this.#ipv4, network, 0);
      else this.#ipv6 = insert(this.#ipv6, network, 0);
    }
  }

  match(address: Address): NetworkMatch {
    let trie = address.length === 4 ? this.#ipv4 : this.#ipv6;
    let bits = 0;
    while (typeof trie === 'object') trie = trie[bitAt(address, bits++)];
    return { value: trie, bits };
  }
}

interface Network extends NetworkMatch {
  address: Address;
}

function parseNetwork(cidr: string, value: string): Network {
  const [address, bits] = ipaddr.parseCIDR(cidr);
  return { address: new Uint8Array(address.toByteArray()), bits, value };
}

function insert(trie: Trie, network: Network, depth: number): Trie {
  if (depth === network.bits) return network.value;
  const fork: Trie = typeof trie === 'object' ? trie : [trie, trie];
  const bit = bitAt(network.address, depth);
  fork[bit] = insert(fork[bit], network, depth + 1);
  return fork;
}

function bitAt(address: Address, index: number): 0 | 1 {
  return (address[index >> 3] ?? 0) & (0x80 >> (index & 7)) ? 1 : 0;
}
