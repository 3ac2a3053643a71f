// Where a miss goes next. Every node decides afresh, but all break ties alike (cost, then links, then order in the plan),
// so they agree on the way.
//
// With homes in the plan, a miss goes straight to the nearest holder, from there to the content's home, and then to the
// origin. It skips the holder if the home is clearly nearer. Without homes it is color routing, Algorithm 3 of
// Nakajima (2017), which calls at every site on its way.
import type { Piece } from '../content.ts';
import { type Holders, NOBODY } from '../planning/tags.ts';
import { compareCosts } from '../topology/network.ts';
import type { HomeRings, IndexedNode } from './home-rings.ts';
import {
  beatsOrigin,
  nearestOrigin,
  type OriginPricing,
  type OriginRoute,
  type OriginSites,
} from './origins.ts';
import type { PlanIndex } from './plan-index.ts';
import { rendezvousHash } from './rendezvous.ts';

export type Leg = 'holder' | 'origin';

export interface HopQuery {
  piece: Piece;
  originSites: OriginSites;
  /** A viewer's request starts on `holder`; after that, whatever the last hop said. */
  leg: Leg;
  /** False for dead peers and for nodes that the request has passed. */
  usable(nodeId: string): boolean;
  /** True for a peer near its limits. Requests for it call at the sites on the way, whose edges then share one fetch. */
  isBusy?(nodeId: string): boolean;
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

/** Above every position on the origin leg, which takes at most two for each of 2,000 sites. */
const HOLDER_LEG = 5000;
/** How often each is expected to lack a content, which decides how long a detour it is worth. */
const MISS_RATE = { holder: 0, home: 0.25, hinted: 0.5 };

export class HopFinder {
  readonly #plan: OriginPricing & { colors: number };
  readonly #index: PlanIndex;
  /** Indexes into the plan's nodes and sites; -1 where the plan doesn't list them yet. */
  readonly #self: number;
  readonly #site: number;

  constructor(plan: OriginPricing & { colors: number }, index: PlanIndex, self: number, site: number) {
    this.#plan = plan;
    this.#index = index;
    this.#self = self;
    this.#site = site;
  }

  nextHop(query: HopQuery): Hop {
    const route = this.nearestOrigin(query.originSites);
    const tagged = this.#index.tags.holdersOf(query.piece);
    const holders = tagged.length > 0 ? tagged : this.#hinted(query);
    const missRate = tagged.length > 0 ? MISS_RATE.holder : MISS_RATE.hinted;
    const isSeeking = query.leg === 'holder' && !holders.includes(this.#self);
    const holder = isSeeking && this.#bestHolder(holders, missRate, route, query);
    const skipsHolder = !holder || (tagged.length > 0 && this.#isHomeNearer(holder, route, query));
    return skipsHolder ? this.#towardOrigin(route, holders, query) : this.#towardHolder(holder, query);
  }

  cheapest(candidates: Holders, costOf: (node: IndexedNode) => number) {
    let best: { node: IndexedNode; cost: number; links: number } | undefined;
    for (const candidate of candidates) {
      const node = this.#index.nodes[candidate];
      const cost = node ? costOf(node) : Infinity;
      if (!node || cost === Infinity) continue;
      const links = this.#index.network.linkCount(this.#site, node.site);
      if (!best || (compareCosts(cost, best.cost) || links - best.links) < 0) best = { node, cost, links };
    }
    return best;
  }

  nearestOrigin(originSites: OriginSites, site = this.#site): OriginRoute {
    return nearestOrigin(this.#index.network, this.#plan, site, originSites);
  }

  costTo(site: number): number {
    return this.#index.network.cost(this.#site, site);
  }

  pathTo(site: number): number[] {
    return this.#index.network.path(this.#site, site);
  }

  #priceTo(site: number): number {
    return this.#index.network.price(this.#site, site);
  }

  #hinted({ hint = '' }: HopQuery): Holders {
    if (hint.length > this.#plan.colors || !/^0*1[01]*$/.test(hint)) return NOBODY;
    return [...hint]
      .reverse()
      .flatMap((bit, color) => (bit === '1' ? this.#index.nodesOfColor(color) : NOBODY));
  }

  #bestHolder(
    holders: Holders,
    missRate: number,
    origin: OriginRoute,
    query: HopQuery,
  ): IndexedNode | undefined {
    const best = this.cheapest(holders, ({ id, site }) =>
      beatsOrigin(this.#priceTo(site), origin) && query.usable(id)
        ? this.#priceVia(site, missRate, query)
        : Infinity,
    );
    return best && beatsOrigin(best.cost, origin) ? best.node : undefined;
  }

  /** Holders fill through the home, so it has their contents too. Placement counts on that. */
  #isHomeNearer(holder: IndexedNode, route: OriginRoute, query: HopQuery): boolean {
    const ring = this.#index.homes?.of(query.originSites[route.origin]);
    const home = ring?.homeOf(query.piece.content);
    if (!home || ring?.missRate === undefined || home.index === this.#self) return false;
    const isNearer = this.#priceVia(home.site, ring.missRate, query) < this.#priceTo(holder.site);
    const isReady = query.usable(home.id) && !query.isBusy?.(home.id);
    return isNearer && isReady && this.#isWorthDetour(home, route, query);
  }

  #isWorthDetour(home: IndexedNode, route: OriginRoute, query: HopQuery): boolean {
    const hasSite = query.originSites[route.origin] !== undefined;
    return !hasSite || beatsOrigin(this.#priceVia(home.site, MISS_RATE.home, query), route);
  }

  /** A node that may miss is also charged for its own way to the origin. */
  #priceVia(site: number, missRate: number, { originSites }: HopQuery): number {
    return this.#priceTo(site) + (missRate > 0 ? missRate * this.nearestOrigin(originSites, site).price : 0);
  }

  #towardHolder(holder: IndexedNode, query: HopQuery): Hop {
    const path = this.pathTo(holder.site);
    const callsOnTheWay = !this.#index.homes || query.isBusy?.(holder.id);
    const { id, site } = (callsOnTheWay && this.#firstStop(path.slice(0, -1), NOBODY, query)) || holder;
    return {
      to: 'peer',
      node: id,
      leg: 'holder',
      cost: this.costTo(site),
      remaining: HOLDER_LEG + path.length,
    };
  }

  /** Starts with this site's own stop, so that the nodes of a site fetch a content once between them. */
  #towardOrigin(route: OriginRoute, holders: Holders, query: HopQuery): Hop {
    const { homes } = this.#index;
    const home = homes && this.#homeFor(homes, route, query);
    const path = this.pathTo(home?.site ?? route.exit);
    const isLocalStop = holders.includes(this.#self) || home?.index === this.#self;
    const local =
      home?.site === this.#site ? home : isLocalStop ? undefined : this.#stopAt(this.#site, holders, query);
    const sibling = local?.index === this.#self ? undefined : local;
    const remaining = 2 * path.length + (sibling ? 2 : 1);
    // Where no home can serve, the last edge before the origin stands in.
    const standIn = homes && home === null ? this.#firstStop(path.toReversed(), NOBODY, query) : undefined;
    const next =
      sibling ?? this.#nextStop(standIn ? this.pathTo(standIn.site) : path, home ?? standIn, holders, query);
    if (!next) return { to: 'origin', origin: route.origin, cost: route.hops, remaining };
    return { to: 'peer', node: next.id, leg: 'origin', cost: this.costTo(next.site), remaining };
  }

  /** Holders on the way would each fetch the content anyway, so together they carry a live segment as a tree. */
  #nextStop(path: readonly number[], home: IndexedNode | undefined, holders: Holders, query: HopQuery) {
    if (path.length === 0) return undefined;
    const between = home ? path.slice(0, -1) : path;
    const callsAtAll = !this.#index.homes || (home && query.isBusy?.(home.id));
    const holds = (site: number) =>
      this.#index.nodesAt(site).some(({ id, index }) => holders.includes(index) && query.usable(id));
    return this.#firstStop(callsAtAll ? between : between.filter(holds), holders, query) ?? home;
  }

  /** Undefined if it is not worth its detour, and null if the ring has no usable node. */
  #homeFor(homes: HomeRings, route: OriginRoute, query: HopQuery): IndexedNode | undefined | null {
    const isUsable = ({ id, index, site }: IndexedNode) =>
      index === this.#self || (query.usable(id) && this.costTo(site) < Infinity);
    const homeAt = (originSite: string | undefined) =>
      homes.of(originSite)?.usableHomeOf(query.piece.content, isUsable);
    // The asker may be nearer to another origin than this node is.
    const own =
      query.leg === 'origin' && query.originSites.map(homeAt).find((home) => home?.index === this.#self);
    const home = own || homeAt(query.originSites[route.origin]);
    if (!home) return null;
    return this.#isWorthDetour(home, route, query) ? home : undefined;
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
}
