import type { CacheItem, Piece } from '@colorcdn/core';
import type { CatalogObject, SliceRead } from '../model/catalog.ts';
import type { Deployment } from '../model/deployment.ts';
import type { Outcome } from '../model/scenario.ts';

/** Asks the nodes of a request's way in turn until one has the piece. False leaves the rest to the origin. */
export type LookupPath = (viewer: number, piece: Piece, ask: (site: number) => boolean) => boolean;

/** One node's cache. */
export interface NodeCache {
  /** Counts a request, and says whether it is a hit. */
  touch(slice: CacheItem): unknown;
  /** Offers the slice that a miss has brought. */
  admit(slice: CacheItem): unknown;
  /** Whether the slice is on the node's disk. */
  has(slice: CacheItem): boolean;
}

export type Planned = Pick<Outcome, 'plan' | 'observedShares'>;

/** A scheme at work on a trace. */
export interface Caches {
  readonly route: LookupPath;
  /** By site. */
  readonly stores: readonly NodeCache[];
  readonly planner?: {
    count(viewer: number, object: CatalogObject, reads: readonly SliceRead[]): void;
    recolor(now: number): void;
    latest(): Planned;
  };
}

/** The share of each rank and of each site; both add up to 1. */
export interface KnownDemand {
  readonly ranks: readonly number[];
  readonly sites: readonly number[];
}

/** Where a scheme ends up under demand that never changes. */
export interface Layout extends Planned {
  route: LookupPath;
  /** For a content that no node holds, which takes no detour. Only the viewer's edge is asked unless this is given. */
  routeOfUnheld?: LookupPath | undefined;
  /** Whether contents with the same holders may take different ways. */
  routesByContent?: boolean;
  /** By rank. */
  holdings: { piece: Piece; holders: number[] }[];
}

export interface Scheme {
  start(deployment: Deployment): Caches;
  /** Absent where the caches never come to rest. */
  settle?(deployment: Deployment, demand: KnownDemand): Layout;
}
