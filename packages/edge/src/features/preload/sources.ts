// Whom to ask for the URLs of a content.

import type { NodePlan } from '@colorcdn/core';
import type { ClusterState } from '../../request/node.ts';
import type { Peer } from '../../upstream/peer.ts';
import type { Upstream } from '../../upstream/upstream.ts';

/** For each part of a content. The nearest may have been a holder for too short a time to have it all. */
const FORMER_HOLDERS = 2;
const FALLBACKS = 8;

export class Sources {
  readonly #formers: readonly NodePlan[];
  /** Nearest first. */
  readonly #peers: Peer[];
  /** Any edge that a miss passed may have kept a copy, and those at an origin's site see the most. */
  readonly fallbacks: Peer[];

  constructor(
    { self, peers }: Upstream,
    cluster: ClusterState,
    plan: NodePlan,
    formers: readonly NodePlan[],
  ) {
    this.#formers = formers;
    this.#peers = cluster.directory.nodes
      .flatMap(({ id }) => (id === self.id ? [] : (peers.get(id) ?? [])))
      .filter(({ node }) => node.state !== 'down')
      .sort((a, b) => plan.costToSite(a.node.site) - plan.costToSite(b.node.site));
    const sites = new Set(cluster.config?.services.flatMap(({ origins }) => origins.map(({ site }) => site)));
    const atOrigins = this.#peers.filter(({ node }) => sites.has(node.site)).slice(0, FALLBACKS / 2);
    this.fallbacks = [...new Set([...atOrigins, ...this.#peers])].slice(0, FALLBACKS);
  }

  /** Its holders or homes under the former plans. */
  holdersOf(content: number): Peer[] {
    const nearest = this.#formers
      .flatMap((plan) => plan.partsOf(content).map((part) => new Set(plan.holdersOf(part))))
      .flatMap((holders) => this.#peers.filter(({ node }) => holders.has(node.id)).slice(0, FORMER_HOLDERS));
    return [...new Set(nearest)];
  }
}
