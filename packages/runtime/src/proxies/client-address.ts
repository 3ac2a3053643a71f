import type { IncomingHttpHeaders } from 'node:http';
import { type AddressTest, bareHost, formatAddress, isAddress, parseAddress } from '@colorcdn/core';
import { requestIdIn } from '../request-ids.ts';

/** Lists of addresses and networks, whose word is taken for a viewer's address. */
export interface ProxyOptions {
  /** Their X-Forwarded-For, X-Forwarded-Proto and X-Request-Id are believed. */
  trustedProxies?: readonly string[] | undefined;
  /** Their connections may start with a PROXY header. */
  proxyProtocol?: readonly string[] | undefined;
}

/** What a trusted proxy says of a request. */
export interface Forwarding {
  client: string;
  id: string | undefined;
  /** The viewer asked by HTTPS. */
  isHttps: boolean;
}

/** Nothing unless the connection is a trusted proxy's. */
export function forwardingOf(
  remoteAddress: string | undefined,
  headers: IncomingHttpHeaders,
  isTrusted: AddressTest,
): Forwarding | undefined {
  if (!remoteAddress || !isTrusted(remoteAddress)) return undefined;
  return {
    client: clientAddress(remoteAddress, headers, isTrusted),
    id: requestIdIn(headers),
    // The first entry is the viewer's own scheme.
    isHttps: /^https\s*(?:,|$)/i.test(String(headers['x-forwarded-proto'])),
  };
}

/** Reads X-Forwarded-For from the right, for as long as each entry was written by a trusted proxy. */
function clientAddress(remoteAddress: string, headers: IncomingHttpHeaders, isTrusted: AddressTest): string {
  let client = remoteAddress;
  const forwarded = String(headers['x-forwarded-for'] ?? '').split(',');
  while (isTrusted(client)) {
    const entry = forwarded.pop()?.trim() ?? '';
    const address = [entry, bareHost(entry)].find(isAddress);
    if (!address) break;
    client = formatAddress(parseAddress(address));
  }
  return client;
}
