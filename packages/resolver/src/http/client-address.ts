import type { IncomingMessage } from 'node:http';
import type { NetworkMap } from '@colorcdn/core';
import { type Address, bareHost, isAddress, parseAddress } from '@colorcdn/core';

/** Reads X-Forwarded-For from the right, for as long as each entry was written by a trusted proxy. */
export function clientAddress({ socket, headers }: IncomingMessage, trustedProxies: NetworkMap): Address {
  // A socket that has just closed has no address, and nobody to read the answer.
  let client = parseAddress(socket.remoteAddress ?? '0.0.0.0');
  const forwarded = String(headers['x-forwarded-for'] ?? '').split(',');
  while (trustedProxies.match(client).value !== undefined) {
    const entry = forwarded.pop()?.trim() ?? '';
    const address = [entry, bareHost(entry)].find(isAddress);
    if (!address) break;
    client = parseAddress(address);
  }
  return client;
}
