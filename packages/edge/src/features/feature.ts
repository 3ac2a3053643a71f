// What a feature is, and what the edge offers it. CONTRIBUTING.md builds a small one.
import type { Service } from '@colorcdn/core';
import type { Logger, Metrics } from '@colorcdn/runtime';
import type { Cache } from '../request/cache.ts';
import type { Hooks } from '../request/hooks.ts';
import type { ClusterState, Readiness, Workers } from '../request/node.ts';
import type { SignedRoute } from '../request/routes.ts';

/** A feature's entry takes from this what its parts need. */
export interface FeatureHost {
  readonly cache: Cache;
  readonly cluster: ClusterState;
  readonly readiness: Readiness;
  readonly workers: Workers;
  /** `share` is of --max-bandwidth or --max-connections, whichever is nearer. */
  readonly load: { readonly isFull: boolean; readonly share: number };
  readonly metrics: Metrics;
  readonly logger: Logger;
  readonly dataDir: string;
}

/** What the `start` of a feature's index.ts returns. It is called once in each process, before the disk is read. */
export interface Feature {
  /** Called once for each service of each config. Nothing if the service doesn't use the feature. */
  hooksFor?(service: Service): Hooks | undefined;
  /** By path, each under `/_colorcdn/`. */
  routes?: Record<string, SignedRoute>;
  /** The config, the directory or the plan's version has changed. */
  onClusterChange?(): void;
  close?(): Promise<void> | void;
}
