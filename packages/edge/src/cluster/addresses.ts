import { lookup } from 'node:dns/promises';
import { isIP } from 'node:net';
import { networkInterfaces } from 'node:os';
import { bareHost } from '@colorcdn/core';
import { type Endpoint, formatEndpoint, type Logger, Repeater } from '@colorcdn/runtime';

const MAX_ADDRESSES = 8;
const SEARCH_EVERY_MS = 2000;

export interface AddressOptions {
  /** Where peers reach the edge. */
  advertise?: string | undefined;
  /** Where redirects send viewers. */
  publicUrl?: string | undefined;
  /** Where viewers reach the TLS listener, if its port is mapped. */
  publicTlsPort?: number | undefined;
  /** For DNS answers. */
  publicAddresses?: string[] | undefined;
}

/** Where the edge tells the controller that it can be reached. Each address defaults to the one before it. */
export async function addressesOf(
  bound: Endpoint,
  { advertise, publicUrl, publicAddresses }: AddressOptions,
) {
  const url = advertise ?? `http://${formatEndpoint({ ...bound, host: reachable(bound.host) })}`;
  const addresses = publicAddresses ?? (await resolve(publicUrl ?? url).catch(() => []));
  const [host] = publicAddresses ?? [];
  return {
    url,
    addresses,
    publicUrl: publicUrl ?? (host ? `http://${formatEndpoint({ ...bound, host })}` : url),
  };
}

/** DNS may be away when the edge starts, or not have its name yet. Fills in `addresses` once it has. */
export function searchForAddresses(facts: { publicUrl: string; addresses: string[] }, logger: Logger) {
  if (facts.addresses.length > 0) return undefined;
  return new Repeater(
    "finding the edge's public addresses",
    logger,
    () => SEARCH_EVERY_MS,
    async () => {
      if (facts.addresses.length === 0) facts.addresses = await resolve(facts.publicUrl);
    },
  );
}

/** A listener on every address is reached at the machine's first outside one. */
function reachable(host: string): string {
  if (host !== '0.0.0.0' && host !== '::') return host;
  const all = Object.values(networkInterfaces()).flat();
  return all.find((each) => each?.family === 'IPv4' && !each.internal)?.address ?? '127.0.0.1';
}

async function resolve(url: string): Promise<string[]> {
  const host = bareHost(new URL(url).host);
  if (isIP(host)) return [host];
  const found = await lookup(host, { all: true });
  return found.slice(0, MAX_ADDRESSES).map(({ address }) => address);
}
