import { type Piece, peakUtilization, TrafficMatrix } from '@colorcdn/core';
import type { Deployment } from '../model/deployment.ts';
import type { Figures, LinkLoad, Outcome } from '../model/scenario.ts';
import type { LookupPath } from '../schemes/scheme.ts';

/** The link to an origin counts 1, whatever the planner is told that it costs. */
const ORIGIN_LINK_COST = 1;

/** What is delivered. The slices of one request each count as their part of it. */
export interface Amount {
  bytes: number;
  requests: number;
  /** What an edge fetches to deliver them, where that is more: for a range, the whole slice. */
  fetched?: number;
}

class Totals {
  bytes = 0;
  requests = 0;
  cost = 0;
  fromOrigin = 0;
  local = 0;
  edges = 0;
  written = 0;

  add(
    { bytes, requests, fetched = bytes }: Amount,
    cost: number,
    fromOrigin: boolean,
    local: boolean,
    edges: number,
  ): void {
    this.requests += requests;
    this.edges += requests * edges;
    this.bytes += bytes;
    this.cost += fetched * cost;
    if (fromOrigin) this.fromOrigin += fetched;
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
  #traffic: TrafficMatrix;
  #measured = new Totals();
  #period = new Totals();

  constructor(deployment: Deployment) {
    this.#deployment = deployment;
    this.#traffic = new TrafficMatrix(deployment.network);
  }

  /** Books bytes as coming from the first node on the route that has the piece, or else from the origin. */
  deliver(
    route: LookupPath,
    viewer: number,
    piece: Piece,
    amount: Amount,
    has: (site: number) => boolean,
  ): void {
    const bytes = amount.fetched ?? amount.bytes;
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
    this.#traffic = new TrafficMatrix(this.#deployment.network);
  }

  /** The figures since the last call. */
  endPeriod(): Figures {
    const figures = this.#period.figures();
    this.#period = new Totals();
    return figures;
  }

  summary(): Figures & Pick<Outcome, 'links' | 'peakUtilization'> {
    const { capacities, peak } = this.#deployment;
    const loads = this.#traffic.loads(this.#measured.bytes);
    return {
      ...this.#measured.figures(),
      ...(capacities && { peakUtilization: peak * peakUtilization(loads, capacities) }),
      links: this.#bothWays(loads),
    };
  }

  #cross(from: number, to: number, bytes: number): number {
    this.#traffic.add(from, to, bytes);
    return this.#deployment.network.cost(from, to);
  }

  #bothWays(loads: readonly number[]): LinkLoad[] {
    const { network } = this.#deployment;
    return network.arcs.flatMap(([from, to], arc): LinkLoad[] => {
      const back = network.arcBetween(to, from);
      if (back >= 0 && back < arc) return [];
      const load = (loads[arc] ?? 0) + (loads[back] ?? 0);
      return [{ between: [network.sites[from] as string, network.sites[to] as string], load }];
    });
  }
}
