import ipaddr from 'ipaddr.js';
import { parseAddress } from './address.ts';
import { NetworkMap } from './network-map.ts';

const MAPPED_PREFIX_BITS = 96;

export type AddressTest = (address: string) => boolean;

/** Tests an address against valid addresses and networks. An IPv4-mapped one counts as IPv4, on either side. */
export function compileAddressList(entries: readonly string[]): AddressTest {
  const networks = new NetworkMap<true>();
  for (const entry of entries) {
    const [text = '', given] = entry.split('/');
    const written = new Uint8Array(ipaddr.parse(text).toByteArray());
    const bits = given === undefined ? 8 * written.length : Number(given);
    const address = bits < MAPPED_PREFIX_BITS ? written : parseAddress(text);
    networks.add(address, address.length < written.length ? bits - MAPPED_PREFIX_BITS : bits, true);
  }
  return (address) => networks.match(parseAddress(address)).value === true;
}
