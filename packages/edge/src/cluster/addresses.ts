import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { bareHost } from '@colorcdn/core';
import { type Endpoint, formatEndpoint } from '@colorcdn/runtime';

const MAX_ADDRESSES = 8;

export interface AddressOptions {
  /** Where peers reach the edge. */
  advertise?: string | undefined;
  /** Where redirects send viewers. */
  publicUrl?: string | undefined;
  /** For DNS answers. */
  publicAddresses?: string[] | undefined;
}

/** Where the edge tells the controller that it can be reached. Each address defaults to the one before it. */
export async function addressesOf(
  bound: Endpoint,
  { advertise, publicUrl, publicAddresses }: AddressOptions,
) {
  const url = advertise ?? `http://${formatEndpoint({ ...bound, host: reachable(bound.host) })}`;
  const addresses = publicAddresses ?? (await resolve(bareHost(new URL(publicUrl ?? url).host)));
  const [host] = publicAddresses ?? [];
  return {
    url,
    addresses,
    publicUrl: publicUrl ?? (host ? `http://${formatEndpoint({ ...bound, host })}` : url),
  };
}

/** A listener on every address is reached at the machine's first outside one. */
function reachable(host: string): string {
  if (host !== '0.0.0.0' && host !== '::') return host;
  const all = Object.values(networkInterfaces()).flat();
  return all.find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? '127.0.0.1';
}

async function resolve(host: string): Promise<string[]> {
  if (isIP(host)) return [host];
  const found = await lookup(host, { all: true }).catch(() => []);
  return found.slice(0, MAX_ADDRESSES).map(({ address }) => address);
}
