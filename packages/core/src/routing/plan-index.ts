import { hash32 } from '../hash.ts';
import type { Plan, PlanNode } from '../planning/plan.ts';
import { type Holders, NOBODY, TagTable } from '../planning/tags.ts';
import { Network } from '../topology/network.ts';
import { HomeRings, type IndexedNode } from './home-rings.ts';

const indexes = new WeakMap<Plan, PlanIndex>();

/** The look-up tables of a plan that are the same for every node. */
export class PlanIndex {
  readonly network: Network;
  readonly tags: TagTable;
  readonly nodes: readonly IndexedNode[];
  readonly #nodesBySite: IndexedNode[][];
  readonly homes: HomeRings | undefined;
  readonly #colors = new Map<number, number[]>();

  /** Built once for each plan, however many nodes read it in one process. */
  static of(plan: Plan): PlanIndex {
    const index = indexes.get(plan) ?? new PlanIndex(plan, TagTable.of(plan));
    indexes.set(plan, index);
    return index;
  }

  /** Builds it ahead of `of`, with pauses for a serving thread. */
  static *prepare(plan: Plan): Generator<void, void> {
    indexes.set(plan, new PlanIndex(plan, yield* TagTable.inSteps(plan)));
  }

  private constructor(plan: Plan, tags: TagTable) {
    this.network = new Network(plan.sites, plan.arcs, plan.tolls);
    this.tags = tags;
    this.#nodesBySite = plan.sites.map(() => []);
    this.nodes = plan.nodes.map((node, index) => this.#add(node, index));
    this.homes = plan.homes && new HomeRings(plan.homes, this.network, this.nodes);
  }

  #add({ id, site, color, capacity }: PlanNode, index: number): IndexedNode {
    const node = { id, index, site: this.network.indexOf(site), capacity, seed: hash32(id) };
    this.#nodesBySite[node.site]?.push(node);
    this.#colors.set(color, [...this.nodesOfColor(color), index]);
    return node;
  }

  nodesAt(site: number): readonly IndexedNode[] {
    return this.#nodesBySite[site] ?? [];
  }

  nodesOfColor(color: number): Holders {
    return this.#colors.get(color) ?? NOBODY;
  }
}
