import type { HomeRing } from '../planning/plan.ts';
import type { Network } from '../topology/network.ts';
import { rendezvousHash } from './rendezvous.ts';

export interface IndexedNode {
  readonly id: string;
  readonly index: number;
  readonly site: number;
  readonly capacity: number;
  readonly seed: number;
}

const BUCKETS = 2 ** 16;

/** The ring of an origin's site, or else that of the nearest site that has one. */
export function ringFor(
  rings: readonly HomeRing[],
  network: Network,
  site: string | undefined,
): HomeRing | undefined {
  const costTo = ({ origin }: HomeRing) =>
    origin && site ? network.cost(network.indexOf(site), network.indexOf(origin)) : Infinity;
  return (
    rings.find(({ origin }) => origin === site) ?? rings.toSorted((a, b) => costTo(a) - costTo(b) || 0)[0]
  );
}

/** Finds the home of a content in each ring of a plan. */
export class HomeRings {
  readonly all: Ring[];
  readonly #rings: readonly HomeRing[];
  readonly #network: Network;

  constructor(rings: readonly HomeRing[], network: Network, nodes: readonly IndexedNode[]) {
    this.#rings = rings;
    this.#network = network;
    this.all = rings.map((ring) => new Ring(ring, nodes));
  }

  of(originSite: string | undefined): Ring | undefined {
    return this.all[this.#rings.indexOf(ringFor(this.#rings, this.#network, originSite) as HomeRing)];
  }
}

export class Ring {
  readonly width: number;
  readonly missRate: number | undefined;
  /** Each with the bytes that it gives the ring as its capacity. */
  readonly members: IndexedNode[];
  /** For each bucket, 1 more than its home's place among the members. They are drawn on first use. */
  #homes: Uint16Array | undefined;

  constructor({ width, missRate, shares }: HomeRing, nodes: readonly IndexedNode[]) {
    this.width = width;
    this.missRate = missRate;
    this.members = nodes
      .map((node) => ({ ...node, capacity: node.capacity * (shares[node.index] ?? 0) }))
      .filter(({ capacity }) => capacity > 0);
  }

  homeOf(content: number): IndexedNode | undefined {
    const bucket = content & (BUCKETS - 1);
    this.#homes ??= new Uint16Array(BUCKETS);
    this.#homes[bucket] ||= 1 + this.members.indexOf(rendezvousHash(this.members, bucket) as IndexedNode);
    return this.members[this.#homes[bucket] - 1];
  }

  /** The home, or if that is not `usable` the member that all nodes take in its place. */
  usableHomeOf(content: number, usable: (node: IndexedNode) => boolean): IndexedNode | undefined {
    const home = this.homeOf(content);
    return !home || usable(home)
      ? home
      : rendezvousHash(this.members.filter(usable), content & (BUCKETS - 1));
  }
}
