import { ClientLocator, type Config, hash32, isAddress, parseAddress } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import type { LogEntry } from './entry.ts';
import type { Sites } from './sites.ts';

/** More requests than this, all from one address, are taken to have come through a proxy. */
const MOST_OF_ONE_VIEWER = 10;

/** Puts each request at a site: the one that it names, the one that has its client's network, or else any. */
export class Clients {
  readonly #sites: Sites;
  readonly #locator: ClientLocator | undefined;
  #firstClient: string | undefined;
  #clientsDiffer = false;
  /** Requests without a site, and those of them whose client is in no network. */
  #unnamed = 0;
  #unlocated = 0;

  constructor(sites: Sites, config: Config | undefined) {
    this.#sites = sites;
    const hasNetworks = config?.sites.some(({ networks }) => networks.length > 0);
    if (config && hasNetworks && config.sites.every(({ id }) => sites.find(id) !== undefined)) {
      this.#locator = new ClientLocator(config);
    }
  }

  /** Takes every request before `siteOf` takes any. */
  learn({ site, client, service }: LogEntry, diagnostics: Diagnostics, line: number): void {
    if (site !== undefined) {
      // Another CDN's log names its own sites, but an edge's should name ours.
      const canDoWithout = client !== undefined && (this.#locator !== undefined || service === undefined);
      if (!canDoWithout || !this.#sites.matter || this.#sites.find(site) !== undefined) {
        return void this.#sites.named(site, diagnostics, line);
      }
      diagnostics.note('ignored a site that the topology does not have', line);
    }
    this.#unnamed++;
    this.#firstClient ??= client;
    this.#clientsDiffer ||= client !== undefined && client !== this.#firstClient;
    if (this.#locator && this.#networkSite(client) === undefined) this.#unlocated++;
  }

  /** `index` counts the requests from 0. */
  siteOf({ site, client }: LogEntry, index: number): string {
    const named = site !== undefined && this.#sites.matter ? this.#sites.find(site) : site;
    if (named !== undefined) return named;
    if (this.#locator && this.#firstClient !== undefined) {
      return this.#sites.find(this.#networkSite(client) ?? this.#locator.defaultSite) as string;
    }
    return this.#sites.chosenBy(this.#isByClient && client !== undefined ? hash32(client) : index);
  }

  get notes(): string[] {
    if (this.#unnamed === 0 || !this.#sites.matter) return [];
    if (!this.#locator || this.#firstClient === undefined) {
      const spread = this.#isByClient
        ? 'each client address is given one'
        : 'requests are spread evenly over them';
      return [`names no sites; ${spread}`];
    }
    const share = `${((100 * this.#unlocated) / this.#unnamed).toFixed(1)}%`;
    const found = `clients were placed by the sites' networks; ${share} of the requests (${this.#unlocated}) found none`;
    if (this.#unlocated === 0) return [found];
    const site = this.#locator.defaultSite;
    return [
      `${found} and go to ${site}, as in the resolver; viewers who share one cache flatter the figures`,
    ];
  }

  /** A proxy's address would put all viewers at one site. */
  get #isByClient(): boolean {
    return this.#clientsDiffer || (this.#firstClient !== undefined && this.#unnamed <= MOST_OF_ONE_VIEWER);
  }

  #networkSite(client = ''): string | undefined {
    return isAddress(client) ? this.#locator?.siteOf(parseAddress(client)) : undefined;
  }
}
