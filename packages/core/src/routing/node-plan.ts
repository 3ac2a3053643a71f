// Color routing, Algorithm 3 of Nakajima (2017). A miss travels site by site toward the nearest holder, and
// from there toward the origin. Every node decides afresh, but all break ties alike (cost, then links, then
// order in the plan), so they agree on the way.
import type { Piece } from '../content.ts';
import type { Claim, Claims } from '../eviction/claim.ts';
import type { Plan } from '../planning/plan.ts';
import { type Holders, NOBODY } from '../planning/tags.ts';
import { compareCosts, type Network } from '../topology/network.ts';
import { NodeClaims } from './node-claims.ts';
import { beatsOrigin, nearestOrigin, type OriginRoute, type OriginSites } from './origins.ts';
import { type IndexedNode, PlanIndex, rendezvousHash } from './plan-index.ts';

export type Leg = 'holder' | 'origin';

export interface HopQuery {
  piece: Piece;
  originSites: OriginSites;
  /** A viewer's request starts on `holder`; after that, whatever the last hop said. */
  leg: Leg;
  /** False for dead peers and for nodes that the request has passed. */
  usable(nodeId: string): boolean;
  /** The viewer's `?tag=0011`. It steers only a content that the plan doesn't list. */
  hint?: string | undefined;
}

/**
 * `cost` is the link cost from here to there, where the link to an origin counts 1. `remaining` is this
 * node's position on the route: at least 1, and lower at each next node while all hold the same plan.
 */
export type Hop = { cost: number; remaining: number } & (
  | { to: 'peer'; node: string; leg: Leg }
  | { to: 'origin'; origin: number }
);

/** `cost` is that of the whole way. `via` is the first site on it, and null where the way ends at this site. */
export type RoutingRow = { cost: number; via: string | null } & (
  | { to: 'color'; color: number; node: string }
  | { to: 'origin'; origin: number }
);

/** Above every position on the origin leg, which takes at most two for each of 2,000 sites. */
const HOLDER_LEG = 5000;
/**
 * How often a home is expected to lack a content, which decides how long a detour it is worth. Once the popular
 * contents have tags, those left to the homes are mostly asked for once.
 */
const HOME_MISS_RATE = { unknown: 0.5, longTail: 0.9 };

/** One node's reading of a plan: what it should keep, and where its misses go. */
export class NodePlan implements Claims {
  readonly version: number;
  readonly lruShare: number;
  readonly lendsSpace: boolean;
  readonly #plan: Plan;
  readonly #index: PlanIndex;
  readonly #network: Network;
  readonly #claims: NodeClaims;
  /** Indexes into the plan's nodes and sites; -1 where the plan doesn't list them yet. */
  readonly #self: number;
  readonly #site: number;

  constructor(plan: Plan, self: { id: string; site: string }) {
    this.version = plan.version;
    this.lruShare = plan.lruShare;
    this.lendsSpace = plan.refined;
    this.#plan = plan;
    this.#index = PlanIndex.of(plan);
    this.#network = this.#index.network;
    this.#self = plan.nodes.findIndex(({ id }) => id === self.id);
    this.#site = this.#network.indexOf(self.site);
    this.#claims = new NodeClaims(plan, this.#self);
  }

  /** As in the plan. */
  get contents(): readonly number[] {
    return this.#plan.contents;
  }

  get coloredBytes(): number {
    return (this.#plan.nodes[this.#self]?.capacity ?? 0) * (1 - this.lruShare);
  }

  /** A piece to stand for each part of the content. */
  partsOf(content: number): Piece[] {
    return Array.from({ length: this.#index.tags.partCount(content) }, (_, piece) => ({ content, piece }));
  }

  claimOn(piece: Piece): Claim {
    return this.#claims.claimOn(piece);
  }

  /** The ids of the nodes that should keep a slice: those of its tag, or else its homes. */
  holdersOf(piece: Piece): string[] {
    const tagged = this.#index.tags.holdersOf(piece);
    return [...(tagged.length > 0 ? tagged : this.#homesOf(piece))].flatMap(
      (at) => this.#index.nodes[at]?.id ?? [],
    );
  }

  isTagged(piece: Piece): boolean {
    return this.#index.tags.holdersOf(piece).length > 0;
  }

  /** Whether the content's slices have different holders. */
  isSplit(content: number): boolean {
    return this.#index.tags.isSplit(content);
  }

  /** The link cost from here; 0 for no site, and for one that the plan has no way to. */
  costToSite(site: string | undefined): number {
    const cost = this.#costTo(this.#network.indexOf(site));
    return cost < Infinity ? cost : 0;
  }

  /** The way to the nearest node of each color and to the nearest origin, nearest first. */
  routingTable(originSites: OriginSites): RoutingRow[] {
    const via = (site: number) => this.#network.sites[this.#pathTo(site)[0] ?? -1] ?? null;
    const rows: RoutingRow[] = [];
    for (let color = 0; color < this.#plan.colors; color++) {
      const node = this.#cheapest(this.#index.nodesOfColor(color), ({ site }) => this.#costTo(site))?.node;
      if (node)
        rows.push({ to: 'color', color, node: node.id, cost: this.#costTo(node.site), via: via(node.site) });
    }
    const { origin, hops, exit } = this.#originFrom(this.#site, originSites);
    rows.push({ to: 'origin', origin, cost: hops, via: via(exit) });
    return rows.sort((a, b) => a.cost - b.cost);
  }

  nextHop(query: HopQuery): Hop {
    const route = this.#originFrom(this.#site, query.originSites);
    const tagged = this.#index.tags.holdersOf(query.piece);
    const holders = tagged.length > 0 ? tagged : this.#untaggedHolders(query);
    const seeking = query.leg === 'holder' && !holders.includes(this.#self);
    const homeMissRate =
      HOME_MISS_RATE[this.#plan.contents.length > 0 && !query.hint ? 'longTail' : 'unknown'];
    const holder = seeking && this.#bestHolder(holders, tagged.length > 0 ? 0 : homeMissRate, route, query);
    return holder ? this.#towardHolder(holder, query) : this.#towardOrigin(route, holders, query);
  }

  #untaggedHolders({ piece, hint = '' }: HopQuery): Holders {
    if (hint.length > this.#plan.colors || !/^0*1[01]*$/.test(hint)) return this.#homesOf(piece);
    return [...hint]
      .reverse()
      .flatMap((bit, color) => (bit === '1' ? this.#index.nodesOfColor(color) : NOBODY));
  }

  /** A holder that may miss is also charged for its own way to the origin. */
  #bestHolder(
    holders: Holders,
    missRate: number,
    origin: OriginRoute,
    query: HopQuery,
  ): IndexedNode | undefined {
    const best = this.#cheapest(holders, ({ id, site }) => {
      const cost = this.#costTo(site);
      if (!beatsOrigin(cost, origin) || !query.usable(id)) return Infinity;
      return missRate > 0 ? cost + missRate * this.#originFrom(site, query.originSites).price : cost;
    });
    return best && beatsOrigin(best.cost, origin) ? best.node : undefined;
  }

  #cheapest(holders: Holders, costOf: (node: IndexedNode) => number) {
    let best: { node: IndexedNode; cost: number; links: number } | undefined;
    for (const holder of holders) {
      const node = this.#index.nodes[holder];
      const cost = node ? costOf(node) : Infinity;
      if (!node || cost === Infinity) continue;
      const links = this.#linksTo(node.site);
      if (!best || (compareCosts(cost, best.cost) || links - best.links) < 0) best = { node, cost, links };
    }
    return best;
  }

  #towardHolder(holder: IndexedNode, query: HopQuery): Hop {
    const path = this.#pathTo(holder.site);
    const { id, site } = this.#firstStop(path.slice(0, -1), NOBODY, query) ?? holder;
    return {
      to: 'peer',
      node: id,
      leg: 'holder',
      cost: this.#costTo(site),
      remaining: HOLDER_LEG + path.length,
    };
  }

  /** Starts with this site's own stop, so that the nodes of a site fetch a content once between them. */
  #towardOrigin({ origin, exit, hops }: OriginRoute, holders: Holders, query: HopQuery): Hop {
    const path = this.#pathTo(exit);
    const local = holders.includes(this.#self) ? undefined : this.#stopAt(this.#site, holders, query);
    const sibling = local?.index === this.#self ? undefined : local;
    const remaining = 2 * path.length + (sibling ? 2 : 1);
    const next = sibling ?? this.#firstStop(path, holders, query);
    if (!next) return { to: 'origin', origin, cost: hops, remaining };
    return { to: 'peer', node: next.id, leg: 'origin', cost: this.#costTo(next.site), remaining };
  }

  #firstStop(path: readonly number[], holders: Holders, query: HopQuery): IndexedNode | undefined {
    for (const site of path) {
      const node = this.#stopAt(site, holders, query);
      if (node && node.index !== this.#self) return node;
    }
    return undefined;
  }

  /** The one node that a request calls on at a site: a holder if there is one, or else one by hash. */
  #stopAt(site: number, holders: Holders, { piece, usable }: HopQuery): IndexedNode | undefined {
    const nodes = this.#index.nodesAt(site).filter(({ id, index }) => index === this.#self || usable(id));
    return nodes.find(({ index }) => holders.includes(index)) ?? rendezvousHash(nodes, piece.content);
  }

  #homesOf({ content }: Piece): Holders {
    return this.#plan.refined ? this.#index.nodesOfColor(this.#index.homeColorOf(content)) : NOBODY;
  }

  #originFrom(site: number, originSites: OriginSites): OriginRoute {
    return nearestOrigin(this.#network, this.#plan, site, originSites);
  }

  #costTo(site: number): number {
    return this.#network.cost(this.#site, site);
  }

  #linksTo(site: number): number {
    return this.#network.linkCount(this.#site, site);
  }

  #pathTo(site: number): number[] {
    return this.#network.path(this.#site, site);
  }
}
