import type { Piece } from '@colorcdn/core';
import type { LookupPath } from '../schemes/scheme.ts';
import type { Deployment } from './deployment.ts';
import type { Figures, LinkLoad } from './scenario.ts';

/** The link to an origin counts 1, whatever the planner is told that it costs. */
const ORIGIN_LINK_COST = 1;

/** What is delivered. The slices of one request each count as their part of it. */
export interface Amount {
  bytes: number;
  requests: number;
}

class Totals {
  bytes = 0;
  requests = 0;
  cost = 0;
  fromOrigin = 0;
  local = 0;
  edges = 0;
  written = 0;

  add({ bytes, requests }: Amount, cost: number, fromOrigin: boolean, local: boolean, edges: number): void {
    this.requests += requests;
    this.edges += requests * edges;
    this.bytes += bytes;
    this.cost += bytes * cost;
    if (fromOrigin) this.fromOrigin += bytes;
    if (local) this.local += bytes;
  }

  figures(): Figures {
    const bytes = this.bytes || 1;
    return {
      hops: this.cost / bytes,
      originShare: this.fromOrigin / bytes,
      localHitRate: this.local / bytes,
      edgesPerRequest: this.edges / (this.requests || 1),
      writesPerByte: this.written / bytes,
    };
  }
}

/** Follows requests along their routes and does the accounting, which is the same for every scheme. */
export class Accounting {
  readonly #deployment: Deployment;
  /** The bytes on the way between two sites, by `from * sites + to`. */
  readonly #flows: Float64Array;
  #measured = new Totals();
  #period = new Totals();

  constructor(deployment: Deployment) {
    this.#deployment = deployment;
    this.#flows = new Float64Array(deployment.nodes.length ** 2);
  }

  /** Books bytes as coming from the first node on the route that has the piece, or else from the origin. */
  deliver(
    route: LookupPath,
    viewer: number,
    piece: Piece,
    amount: Amount,
    has: (site: number) => boolean,
  ): void {
    const { bytes } = amount;
    let at = viewer;
    let cost = 0;
    let edges = 0;
    const hit = route(viewer, piece, (site) => {
      cost += this.#cross(at, site, bytes);
      at = site;
      edges++;
      return has(site);
    });
    if (!hit) cost += this.#cross(at, this.#deployment.exits[at] as number, bytes) + ORIGIN_LINK_COST;
    const local = hit && at === viewer;
    this.#measured.add(amount, cost, !hit, local, edges);
    this.#period.add(amount, cost, !hit, local, edges);
  }

  noteWrite(bytes: number): void {
    this.#measured.written += bytes;
    this.#period.written += bytes;
  }

  /** Leaves what has been booked so far out of the summary. */
  endWarmup(): void {
    this.#measured = new Totals();
    this.#flows.fill(0);
  }

  /** The figures since the last call. */
  endPeriod(): Figures {
    const figures = this.#period.figures();
    this.#period = new Totals();
    return figures;
  }

  summary(): Figures & { links: LinkLoad[] } {
    return { ...this.#measured.figures(), links: this.#linkLoads() };
  }

  #cross(from: number, to: number, bytes: number): number {
    const { network } = this.#deployment;
    const flow = from * network.sites.length + to;
    this.#flows[flow] = (this.#flows[flow] as number) + bytes;
    return network.cost(from, to);
  }

  #linkLoads(): LinkLoad[] {
    const { network } = this.#deployment;
    const { sites } = network;
    const keyOf = (a: number, b: number) => Math.min(a, b) * sites.length + Math.max(a, b);
    const links = new Map<number, LinkLoad>();
    for (const [from, to] of network.arcs) {
      if (links.has(keyOf(from, to))) continue;
      links.set(keyOf(from, to), { between: [sites[from] as string, sites[to] as string], load: 0 });
    }
    this.#flows.forEach((bytes, flow) => {
      if (bytes === 0) return;
      let at = Math.floor(flow / sites.length);
      for (const next of network.path(at, flow % sites.length)) {
        (links.get(keyOf(at, next)) as LinkLoad).load += bytes / this.#measured.bytes;
        at = next;
      }
    });
    return [...links.values()];
  }
}
