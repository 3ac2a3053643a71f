import type { Config, Site } from '../config/config.ts';
import type { Address } from './address.ts';
import { NetworkMap } from './network-map.ts';
import { areaKey, type Coordinates, type GeoDatabase, type Place, separation, UNDISCLOSED } from './place.ts';

export interface ClientPlace {
  site: string;
  /** Every address that shares this many leading bits is placed at the same site. */
  bits: number;
}

/** Addresses that say nothing of where their holder is: private, shared, loopback and link-local ones. */
const UNROUTABLE = new NetworkMap(
  [
    '0.0.0.0/8',
    '10.0.0.0/8',
    '100.64.0.0/10',
    '127.0.0.0/8',
    '169.254.0.0/16',
    '172.16.0.0/12',
    '192.168.0.0/16',
    '::/16',
    'fc00::/7',
    'fe80::/10',
  ].map((cidr) => [cidr, true] as const),
);

/** Places a client at a site: by the longest prefix among the sites' networks, by geolocation, or by default. */
export class ClientLocator {
  /** Of the clients that nothing places. */
  readonly defaultSite: string;
  /** False if every client is placed at the default site. */
  readonly placesElsewhere: boolean;
  readonly #sites: readonly Site[];
  readonly #networks: NetworkMap;
  readonly #areas: Map<string, string>;
  readonly #geoDatabases: readonly GeoDatabase[];
  readonly #nearest = new WeakMap<Coordinates, string | undefined>();

  /** The databases are asked in turn. */
  constructor({ sites, resolver }: Config, geoDatabases: readonly GeoDatabase[] = []) {
    this.#sites = sites;
    this.#networks = new NetworkMap(
      sites.flatMap(({ id, networks }) => networks.map((cidr) => [cidr, id] as const)),
    );
    this.#areas = new Map(sites.flatMap(({ id, serves = [] }) => serves.map((area) => [areaKey(area), id])));
    this.defaultSite = resolver.defaultSite ?? sites[0]?.id ?? '';
    this.#geoDatabases = geoDatabases;
    this.placesElsewhere = sites.some(
      ({ id, networks }) => id !== this.defaultSite && (networks.length > 0 || geoDatabases.length > 0),
    );
  }

  locate(client: Address): ClientPlace {
    const { site = this.defaultSite, bits } = this.#find(client);
    return { site, bits };
  }

  /** Undefined where `locate` would fall back on the default site. */
  siteOf(client: Address): string | undefined {
    return this.#find(client).site;
  }

  /** Like `locate`, but an unroutable subnet that nothing places is where its recursor is (RFC 7871, 11.3). */
  locateSubnet(subnet: Address, recursor: Address): ClientPlace {
    const { site, bits } = this.#find(subnet);
    if (site !== undefined) return { site, bits };
    // The scope must not reach out of an unroutable block, nor into one.
    const block = UNROUTABLE.match(subnet);
    return {
      site: block.value ? this.locate(recursor).site : this.defaultSite,
      bits: Math.max(bits, block.bits),
    };
  }

  #find(client: Address): { site: string | undefined; bits: number } {
    let { value: site, bits } = this.#networks.match(client);
    for (const geoDatabase of this.#geoDatabases) {
      if (site !== undefined) break;
      const match = geoDatabase.match(client);
      // The answer also rests on each earlier layer's having none, so the longest scope holds.
      bits = Math.max(bits, match.bits);
      site = match.value && this.#siteFor(match.value);
    }
    return { site, bits };
  }

  #siteFor(place: Place): string | undefined {
    if (place === UNDISCLOSED) return this.defaultSite;
    const area = place.areas.find((each) => this.#areas.has(each));
    return area ? this.#areas.get(area) : place.location && this.#nearestTo(place.location);
  }

  #nearestTo(client: Coordinates): string | undefined {
    if (this.#nearest.has(client)) return this.#nearest.get(client);
    let nearest: string | undefined;
    let least = Number.POSITIVE_INFINITY;
    for (const { id, location } of this.#sites) {
      const apart = location ? separation(client, location) : least;
      if (apart < least) [nearest, least] = [id, apart];
    }
    this.#nearest.set(client, nearest);
    return nearest;
  }
}
