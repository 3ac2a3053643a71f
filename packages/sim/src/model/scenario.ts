import type { Coloring, Plan } from '@colorcdn/core';
import type { Topology, Trace } from '../inputs.ts';

export interface Scenario {
  topology: Topology;
  /** The sites where an origin attaches. Every origin has every content. */
  origins: readonly string[];
  /** Of each site's one node. */
  capacity: number;
  /** `contents` unless given, in which case every object takes one place whatever its size. */
  capacityUnit?: 'contents' | 'bytes' | undefined;
  /** For the sites that differ from `capacity`. */
  siteCapacity?: ReadonlyMap<string, number> | undefined;
  workload: Replay | Popularity;
  /** What differs from the product's defaults. */
  coloring?: { [Key in ColoringKey]?: Coloring[Key] | undefined } | undefined;
  /** The part of each node that `ring` and `hash-local` keep for what passes it; 0.25 unless given. */
  localShare?: number | undefined;
  /** The bits a second that all viewers get together, for `peakUtilization`; 100 Gbps unless given. */
  peak?: number | undefined;
  /** Plans as if no link had a capacity. Utilization is still reported. */
  ignoreLinkCapacities?: boolean | undefined;
  /** Called now and then with the share of a replay that is done. */
  onProgress?: ((done: number) => void) | undefined;
}

type ColoringKey = 'colors' | 'lruShare' | 'originCost' | 'eviction';

/** Requests that go one by one through caches that start empty. */
export interface Replay {
  trace: Trace;
  /** The share of the requests, from the start, that is not measured; 0.2 unless given. */
  warmup?: number | undefined;
  /** In requests; 2000 unless given. */
  recolorEvery?: number | undefined;
}

/** Demand that is known and never changes, for exact expectations with the whole capacity colored. */
export interface Popularity {
  /** Of each rank, from the first. */
  shares: ArrayLike<number>;
  /** How much a site asks for, where that is not 1. In a network with tiers, the upper ones have 0. */
  siteDemand?: ReadonlyMap<string, number> | undefined;
  /** Replays so many requests drawn from the shares, in place of exact figures. */
  sample?: (Omit<Replay, 'trace'> & { requests: number }) | undefined;
  /** Of the drawn requests. The LRU schemes always draw them. */
  seed?: number | undefined;
}

/** Each is per byte delivered, unless its name says otherwise. */
export interface Figures {
  hops: number;
  originShare: number;
  /** What the viewer's own edge had. */
  localHitRate: number;
  /** The edges where a request was looked up. For one of several slices, it is the mean over its bytes. */
  edgesPerRequest: number;
  /** What all edges wrote to their disks. It is 0 in an expectation, whose caches have come to rest. */
  writesPerByte: number;
}

export interface LinkLoad {
  between: [string, string];
  /** The share of the delivered bytes that crossed the link, in either direction. */
  load: number;
}

export interface Period extends Figures {
  /** How many requests had been made at its end, and the trace's time then. */
  requests: number;
  time: number;
  warmup: boolean;
}

export interface Outcome extends Figures {
  /** True for expectations, false for figures measured on requests. */
  exact: boolean;
  /** How many requests were measured; 0 for expectations. */
  requests: number;
  /** Every link once, those without load too. */
  links: LinkLoad[];
  /** The highest load over capacity in one direction of a link, at the scenario's `peak`. Only where links have capacities. */
  peakUtilization?: number;
  /** About 100 equal periods, the warm-up included; none for expectations. */
  timeline: Period[];
  /** The last plan, with the nodes' colors and the fit. Only the colored schemes have one. */
  plan?: Plan | undefined;
  /** The falling shares that the last plan's fit was made from. */
  observedShares?: number[] | undefined;
  /** The ranks, from 1, that each site holds. Only for a `Popularity` without a `sample`. */
  placement?: Record<string, number[]>;
}
