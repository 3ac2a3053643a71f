// What the steps of a request and the features may know of the node around them. The shell provides each of these.
import type { Config, Directory, HostIndex, NodePlan, Service } from '@colorcdn/core';
import type { Step } from '../concurrency/step.ts';
import type { OnBytes, ReadResult } from '../fill/read-through.ts';
import type { CacheRequest } from '../http/cache-request.ts';
import type { Span } from '../http/ranges.ts';
import type { RequestContext } from './context.ts';

/** The controller's documents, as this edge last saw them. */
export interface ClusterState {
  readonly config: Config | undefined;
  readonly services: { byHost: HostIndex; byId: Map<string, Service> } | undefined;
  readonly directory: Directory;
  readonly plan: NodePlan | undefined;
  /** Ahead of the plan's own version while later plans only repeat it. */
  readonly planVersion: number;
  /** By an operator. */
  readonly isDrained: boolean;
}

export interface Readiness {
  /** The edge has read its disk. */
  readonly hasStarted: boolean;
  /** While this is true, nothing may be served before `catchUp` has resolved. */
  readonly mayHaveMissedPurges: boolean;
  catchUp(): Promise<void>;
  whyNotReady(): string | undefined;
}

export interface WorkerSlot {
  /** From 0. */
  readonly index: number;
  readonly count: number;
}

/** The processes of the node. Each owns the objects of some hashes. */
export interface Workers {
  readonly slot: WorkerSlot;
  ownerOf(hash: number): number;
  owns(hash: number): boolean;
  /** Answers for another worker's object, or leaves that to `ifAway` if that worker is away. */
  serve(context: RequestContext, ifAway: () => Step): Step;
  /** Reads another worker's object. Resolves with nothing if that worker is away. */
  read(request: CacheRequest, span: Span, onBytes: OnBytes | undefined): Promise<ReadResult | undefined>;
  /** Has the other workers remove a URL. */
  invalidate(request: CacheRequest): Promise<void>;
  /** Offers `run` to the other workers, and returns a way to call it at any worker. Only plain data can pass. */
  share<Args extends unknown[], Result>(
    name: string,
    run: (...args: Args) => Result | Promise<Result>,
  ): (worker: number, ...args: Args) => Promise<Result>;
}

export const SINGLE_PROCESS: Workers = {
  slot: { index: 0, count: 1 },
  ownerOf: () => 0,
  owns: () => true,
  serve: (_context, ifAway) => ifAway(),
  read: async () => undefined,
  invalidate: async () => {},
  share:
    (_name, run) =>
    async (_worker, ...args) =>
      run(...args),
};
