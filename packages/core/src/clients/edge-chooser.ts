import type { DirectoryNode } from '../cluster/protocol.ts';
import type { Config } from '../config/config.ts';
import { compareCosts, Network } from '../topology/network.ts';
import { type Address, parseAddress } from './address.ts';
import { Rotation } from './rotation.ts';

/** From best to worst. An edge is chosen only when no edge anywhere is in better health. */
export const HEALTHS = ['up', 'full', 'standby', 'unreachable', 'down'] as const;
export type Health = (typeof HEALTHS)[number];

export interface Edge extends DirectoryNode {
  health: Health;
}

/** What the clients placed at one site are sent to. */
export interface Choice {
  /** The best edges, which share the clients. */
  edges: readonly Edge[];
  publicUrls: Rotation<URL>;
  ipv4: Rotation<Address>;
  ipv6: Rotation<Address>;
}

/** The link cost from one site to the others; Infinity for a site that the config doesn't list. */
export type CostsFrom = (site: string) => (other: string) => number;

export function linkCosts(config: Config): CostsFrom {
  const network = Network.of(config);
  return (site) => (other) => network.cost(network.indexOf(site), network.indexOf(other));
}

/** Chooses among edges whose health is fixed. Each site's choice is worked out once, on first use. */
export class EdgeChooser {
  readonly hasAddresses: boolean;
  readonly hasIpv4: boolean;
  /** False where every site's choice has the same addresses of that family, or none. */
  readonly variesBySite: { ipv4: boolean; ipv6: boolean };
  readonly #edges: readonly Edge[];
  readonly #costsFrom: CostsFrom;
  readonly #choices = new Map<string, Choice>();

  constructor(edges: readonly Edge[], costsFrom: CostsFrom) {
    this.#edges = edges;
    this.#costsFrom = costsFrom;
    const addressed = edges.filter(({ addresses }) => addresses.length > 0);
    const withIpv4 = addressed.filter(({ addresses }) => addresses.some(isIpv4));
    this.hasAddresses = addressed.length > 0;
    this.hasIpv4 = withIpv4.length > 0;
    // An edge without IPv6 has a say in that family too, since it keeps its clients from any worse edge's.
    this.variesBySite = { ipv4: sitesDiffer(withIpv4, isIpv4), ipv6: sitesDiffer(addressed, isIpv6) };
  }

  choiceFor(site: string): Choice {
    let choice = this.#choices.get(site);
    if (!choice) {
      choice = this.#choose(site);
      this.#choices.set(site, choice);
    }
    return choice;
  }

  #choose(site: string): Choice {
    const order = preferenceAt(site, this.#costsFrom(site));
    const ranked = this.#edges.toSorted(order);
    const best = (edges: Edge[]) => edges.filter((edge) => order(edge, edges[0] ?? edge) === 0);
    const ipv4 = best(ranked.filter(({ addresses }) => addresses.some(isIpv4)));
    // Players prefer IPv6, so offering it from a worse edge would draw them away from the better one.
    const ipv6 = best(ranked.filter(({ addresses }) => addresses.some(isIpv6))).filter(
      (edge) => order(edge, ipv4[0] ?? edge) <= 0,
    );
    const edges = best(ranked);
    return {
      edges,
      publicUrls: new Rotation(edges.map(({ publicUrl }) => new URL(publicUrl))),
      ipv4: addressesOf(ipv4, isIpv4),
      ipv6: addressesOf(ipv6, isIpv6),
    };
  }
}

/** Health, then link cost, then the client's own site. Equally near sites tie, and so share a spill. */
function preferenceAt(site: string, costTo: (other: string) => number) {
  const distance = (edge: Edge) => (edge.site === site ? -1 : costTo(edge.site));
  return (a: Edge, b: Edge): number =>
    HEALTHS.indexOf(a.health) - HEALTHS.indexOf(b.health) || compareCosts(distance(a), distance(b));
}

/** Whether the healthiest of these edges, the only ones that are chosen, have other addresses at one site than at another. */
function sitesDiffer(edges: Edge[], inFamily: (address: string) => boolean): boolean {
  const best = HEALTHS.find((health) => edges.some((edge) => edge.health === health));
  const bySite = new Map<string, string[]>();
  for (const { site, health, addresses } of edges) {
    if (health === best) bySite.set(site, [...(bySite.get(site) ?? []), ...addresses.filter(inFamily)]);
  }
  return new Set([...bySite.values()].map((addresses) => [...new Set(addresses)].sort().join())).size > 1;
}

function addressesOf(edges: Edge[], inFamily: (address: string) => boolean): Rotation<Address> {
  const distinct = new Set(edges.flatMap(({ addresses }) => addresses.filter(inFamily)));
  return new Rotation([...distinct].map(parseAddress));
}

const isIpv4 = (address: string): boolean => parseAddress(address).length === 4;
const isIpv6 = (address: string): boolean => !isIpv4(address);
