import type { IncomingMessage } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import {
  type AddressTest,
  type Challenge,
  ClientLocator,
  type CostsFrom,
  compileAddressList,
  type Edge,
  EdgeChooser,
  type GeoDatabase,
  HostIndex,
  isAddress,
  linkCosts,
  overHttps,
  parseAddress,
  type Service,
  type VersionedConfig,
} from '@colorcdn/core';
import { type Forwarding, forwardingOf, type Logger, type ProxyOptions } from '@colorcdn/runtime';
import { RateLimiter } from './dns/rate-limit.ts';
import { Zones } from './dns/zones.ts';

/** All that one answer depends on. It is replaced whole, so no answer mixes two configs. */
export interface RoutingTables {
  readonly version: number;
  readonly zones: Zones;
  readonly hosts: HostIndex;
  readonly services: readonly Service[];
  readonly clients: ClientLocator;
  readonly costsFrom: CostsFrom;
  readonly edges: EdgeChooser;
  /** Chooses among `Router.httpsEdges`. */
  readonly httpsEdges: EdgeChooser;
}

/** Keeps the routing in step with the config and the edges. */
export class Router {
  /** Absent until there is a config. */
  routing: RoutingTables | undefined;
  edges: readonly Edge[] = [];
  /** Those that viewers can reach by HTTPS, with the URL for that as their public one. */
  httpsEdges: readonly Edge[] = [];
  /** It outlasts a config, and applies before the first. */
  readonly limiter = new RateLimiter();
  readonly proxies: ProxyOptions;
  /** Those of the flag, and of the config. */
  #isTrustedProxy: AddressTest;
  readonly #geoDatabases: readonly GeoDatabase[];
  readonly #ownAddresses: string[];
  readonly #logger: Logger;
  #challenges: readonly Challenge[] = [];

  constructor(
    dnsHost: string,
    logger: Logger,
    geoDatabases: readonly GeoDatabase[] = [],
    proxies: ProxyOptions = {},
  ) {
    this.proxies = proxies;
    this.#isTrustedProxy = compileAddressList(proxies.trustedProxies ?? []);
    this.#geoDatabases = geoDatabases;
    const specific = isAddress(dnsHost) && parseAddress(dnsHost).some((byte) => byte > 0);
    this.#ownAddresses = specific ? [dnsHost] : [];
    this.#logger = logger;
  }

  setConfig({ config, version }: VersionedConfig): void {
    const zones = new Zones({ config, version }, this.#ownAddresses);
    zones.setEdges(this.edges);
    zones.challenges.serve(this.#challenges);
    const costsFrom = linkCosts(config);
    this.routing = {
      version,
      zones,
      services: config.services,
      hosts: new HostIndex(config.services),
      clients: new ClientLocator(config, this.#geoDatabases),
      costsFrom,
      ...this.#choosers(costsFrom),
    };
    this.#isTrustedProxy = compileAddressList([
      ...(this.proxies.trustedProxies ?? []),
      ...config.resolver.trustedProxies,
    ]);
    this.limiter.configure(config.resolver.rateLimit);
    this.#logger.info({ version }, 'config applied');
    if (
      this.#geoDatabases.length > 0 &&
      !config.sites.some(({ serves, location }) => serves?.length || location)
    ) {
      this.#logger.warn('geolocation places nobody: give the sites "serves" or "location"');
    }
    if (zones.lameNameservers.length > 0) {
      this.#logger.warn(
        { names: zones.lameNameservers },
        'nameservers have no address: set resolver.nameservers',
      );
    }
  }

  setEdges(edges: readonly Edge[]): void {
    // A new chooser starts every rotation over, which favors each site's first edge.
    if (isDeepStrictEqual(edges, this.edges)) return;
    const before = new Map(this.edges.map(({ id, health }) => [id, health]));
    for (const { id, site, health } of edges) {
      if (health !== before.get(id)) this.#logger.info({ edge: id, site, health }, 'edge health changed');
    }
    this.edges = edges;
    this.httpsEdges = overHttps(edges);
    this.routing?.zones.setEdges(edges);
    this.routing &&= { ...this.routing, ...this.#choosers(this.routing.costsFrom) };
  }

  setChallenges(challenges: readonly Challenge[]): void {
    this.#challenges = challenges;
    this.routing?.zones.challenges.serve(challenges);
    this.#logger.info({ names: challenges.map(({ name }) => name) }, 'ACME challenges changed');
  }

  /** Who asks, by the word of a trusted proxy or else by the connection. */
  viewerOf({ socket, headers }: IncomingMessage): Forwarding {
    // A socket that has just closed has no address, and nobody to read the answer.
    const client = socket.remoteAddress ?? '0.0.0.0';
    return forwardingOf(client, headers, this.#isTrustedProxy) ?? { client, id: undefined, isHttps: false };
  }

  whyNotReady(): string | undefined {
    if (!this.routing) return 'no config yet';
    return this.edges.length === 0 ? 'no edge has registered yet' : undefined;
  }

  #choosers(costsFrom: CostsFrom) {
    return {
      edges: new EdgeChooser(this.edges, costsFrom),
      httpsEdges: new EdgeChooser(this.httpsEdges, costsFrom),
    };
  }
}
