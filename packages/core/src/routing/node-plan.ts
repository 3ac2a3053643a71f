import type { Piece } from '../content.ts';
import type { Claim, Claims } from '../eviction/claim.ts';
import { EARLY_SECTION, type Plan } from '../planning/plan.ts';
import type { Holders } from '../planning/tags.ts';
import type { FilePosition } from '../position.ts';
import { type Hop, HopFinder, type HopQuery } from './next-hop.ts';
import { NodeClaims } from './node-claims.ts';
import type { OriginSites } from './origins.ts';
import { PlanIndex } from './plan-index.ts';

/** `cost` is that of the whole way. `via` is the first site on it, and null where the way ends at this site. */
export type RoutingRow = { cost: number; via: string | null } & (
  | { to: 'color'; color: number; node: string }
  | { to: 'origin'; origin: number }
);

/** One node's reading of a plan: what it should keep, and where its misses go. */
export class NodePlan implements Claims {
  readonly version: number;
  readonly lruShare: number;
  readonly lendsSpace: boolean;
  readonly isSelective: boolean;
  readonly #plan: Plan;
  readonly #index: PlanIndex;
  readonly #hops: HopFinder;
  readonly #claims: NodeClaims;
  /** An index into the plan's nodes; -1 if the plan doesn't list this one yet. */
  readonly #self: number;
  #contents: readonly number[] | undefined;

  /** Does the long part of the constructor's work beforehand, with pauses for a serving thread. */
  static prepare(plan: Plan): Generator<void, void> {
    return PlanIndex.prepare(plan);
  }

  constructor(plan: Plan, self: { id: string; site: string }) {
    this.version = plan.version;
    this.lruShare = plan.lruShare;
    this.lendsSpace = plan.refined;
    this.isSelective = plan.refined;
    this.#plan = plan;
    this.#index = PlanIndex.of(plan);

    this.#self = plan.nodes.findIndex(({ id }) => id === self.id);
    this.#hops = new HopFinder(plan, this.#index, this.#self, this.#index.network.indexOf(self.site));
    this.#claims = new NodeClaims(plan, this.#self);
  }

  /** As in the plan, less the entries of early sections. */
  get contents(): readonly number[] {
    const { contents, cuts } = this.#plan;
    this.#contents ??= cuts ? contents.filter((_, at) => cuts[at] !== EARLY_SECTION) : contents;
    return this.#contents;
  }

  get coloredBytes(): number {
    return (this.#plan.nodes[this.#self]?.capacity ?? 0) * (1 - this.lruShare);
  }

  /** A piece to stand for each part of the content. */
  partsOf(content: number): Piece[] {
    return this.#index.tags.partsOf(content);
  }

  claimOn(piece: Piece): Claim {
    return this.#claims.claimOn(piece);
  }

  /** The ids of the nodes that should keep a slice: those of its tag, or else its home for each of these origins. */
  holdersOf(piece: Piece, originSites?: OriginSites): string[] {
    const tagged = this.#index.tags.holdersOf(piece);
    return [...(tagged.length > 0 ? tagged : this.#homesOf(piece, originSites))].flatMap(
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

  /** Whether the slices of one of the content's files have different holders. */
  splitsFile(content: number, position: FilePosition): boolean {
    return position === 'by-slice'
      ? this.isSplit(content)
      : this.#index.tags.partCount(content, position) > 1;
  }

  /** The link cost from here; 0 for no site, and for one that the plan has no way to. */
  costToSite(site: string | undefined): number {
    const cost = this.#hops.costTo(this.#index.network.indexOf(site));
    return cost < Infinity ? cost : 0;
  }

  /** The way to the nearest node of each color and to the nearest origin, nearest first. */
  routingTable(originSites: OriginSites): RoutingRow[] {
    const via = (site: number) => this.#index.network.sites[this.#hops.pathTo(site)[0] ?? -1] ?? null;
    const rows: RoutingRow[] = [];
    for (let color = 0; color < this.#plan.colors; color++) {
      const node = this.#hops.cheapest(this.#index.nodesOfColor(color), ({ site }) =>
        this.#hops.costTo(site),
      )?.node;
      if (node)
        rows.push({
          to: 'color',
          color,
          node: node.id,
          cost: this.#hops.costTo(node.site),
          via: via(node.site),
        });
    }
    const { origin, hops, exit } = this.#hops.nearestOrigin(originSites);
    rows.push({ to: 'origin', origin, cost: hops, via: via(exit) });
    return rows.sort((a, b) => a.cost - b.cost);
  }

  nextHop(query: HopQuery): Hop {
    return this.#hops.nextHop(query);
  }

  #homesOf({ content }: Piece, originSites: OriginSites | undefined): Holders {
    const { homes } = this.#index;
    const rings = originSites?.map((site) => homes?.of(site)) ?? homes?.all ?? [];
    return [...new Set(rings.flatMap((ring) => ring?.homeOf(content)?.index ?? []))];
  }
}
