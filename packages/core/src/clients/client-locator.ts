import type { Config } from '../config/config.ts';
import type { Address } from './address.ts';
import { NetworkMap } from './network-map.ts';

export interface ClientPlace {
  site: string;
  /** Every address that shares this many leading bits is placed at the same site. */
  bits: number;
}

/** Places a client at a site: by the longest prefix among the sites' networks, or else by default. */
export class ClientLocator {
  readonly #networks: NetworkMap;
  readonly #defaultSite: string;

  constructor({ sites, resolver }: Config) {
    this.#networks = new NetworkMap(
      sites.flatMap(({ id, networks }) => networks.map((cidr) => [cidr, id] as const)),
    );
    this.#defaultSite = resolver.defaultSite ?? sites[0]?.id ?? '';
  }

  locate(client: Address): ClientPlace {
    const { value, bits } = this.#networks.match(client);
    return { site: value ?? this.#defaultSite, bits };
  }
}
