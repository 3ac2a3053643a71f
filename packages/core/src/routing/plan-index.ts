import { hash32, mix32 } from '../hash.ts';
import type { Plan, PlanNode } from '../planning/plan.ts';
import { type Holders, NOBODY, TagTable } from '../planning/tags.ts';
import { Network } from '../topology/network.ts';

export interface IndexedNode {
  readonly id: string;
  readonly index: number;
  readonly site: number;
  readonly capacity: number;
  readonly seed: number;
}

interface ColorGroup {
  readonly color: number;
  readonly coloredNodes: number[];
  /** That of the largest node, which seldom changes as nodes come and go. */
  capacity: number;
  readonly seed: number;
}

const HOME_BUCKETS = 4096;
const indexes = new WeakMap<Plan, PlanIndex>();

/** The look-up tables of a plan that are the same for every node. */
export class PlanIndex {
  readonly network: Network;
  readonly tags: TagTable;
  readonly nodes: readonly IndexedNode[];
  readonly #nodesBySite: IndexedNode[][];
  readonly #colors = new Map<number, ColorGroup>();
  /** The home color of each bucket, drawn on first use. */
  readonly #homes = new Int32Array(HOME_BUCKETS).fill(-1);

  /** Built once for each plan, however many nodes read it in one process. */
  static of(plan: Plan): PlanIndex {
    const index = indexes.get(plan) ?? new PlanIndex(plan);
    indexes.set(plan, index);
    return index;
  }

  private constructor(plan: Plan) {
    this.network = new Network(plan.sites, plan.arcs);
    this.tags = new TagTable(plan);
    this.#nodesBySite = plan.sites.map(() => []);
    this.nodes = plan.nodes.map((node, index) => this.#add(node, index));
  }

  #add({ id, site, color, capacity }: PlanNode, index: number): IndexedNode {
    const node = { id, index, site: this.network.indexOf(site), capacity, seed: hash32(id) };
    this.#nodesBySite[node.site]?.push(node);
    const group = this.#colors.get(color) ?? { color, coloredNodes: [], capacity, seed: mix32(color + 1) };
    group.coloredNodes.push(index);
    group.capacity = Math.max(group.capacity, capacity);
    this.#colors.set(color, group);
    return node;
  }

  nodesAt(site: number): readonly IndexedNode[] {
    return this.#nodesBySite[site] ?? [];
  }

  nodesOfColor(color: number): Holders {
    return this.#colors.get(color)?.coloredNodes ?? NOBODY;
  }

  /** One of the colors in use, by hash; -1 in a plan without nodes. */
  homeColorOf(content: number): number {
    const bucket = content & (HOME_BUCKETS - 1);
    if (this.#homes[bucket] === -1)
      this.#homes[bucket] = rendezvousHash([...this.#colors.values()], bucket)?.color ?? -1;
    return this.#homes[bucket] as number;
  }
}

/** Rendezvous hashing, weighted by capacity: a candidate that comes or goes moves only its own share of keys. */
export function rendezvousHash<Candidate extends { seed: number; capacity: number }>(
  candidates: readonly Candidate[],
  key: number,
): Candidate | undefined {
  if (candidates.length < 2) return candidates[0];
  const lot = ({ seed, capacity }: Candidate) =>
    capacity / -Math.log((mix32(seed ^ mix32(key)) + 0.5) / 2 ** 32);
  return candidates.reduce((best, candidate) => (lot(candidate) > lot(best) ? candidate : best));
}
