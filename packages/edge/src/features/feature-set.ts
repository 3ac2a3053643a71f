import type { Service } from '@colorcdn/core';
import { combineHooks, type Hooks, type HooksOf } from '../request/hooks.ts';
import type { ClusterState } from '../request/node.ts';
import type { SignedRoute } from '../request/routes.ts';
import type { Feature, FeatureHost } from './feature.ts';
import { importFeatures } from './index.ts';

/** The features of one process, and the hooks that they have given each service. */
export class FeatureSet {
  #features: Feature[] = [];
  /** A new config has new Service objects, while requests in progress keep the old ones. */
  readonly #compiled = new WeakMap<Service, Hooks>();

  async start(host: FeatureHost): Promise<void> {
    this.#features = (await Promise.all(importFeatures())).map(({ start }) => start(host));
  }

  get routes(): Record<string, SignedRoute> {
    return Object.assign({}, ...this.#features.map(({ routes }) => routes));
  }

  readonly hooksOf: HooksOf = (service) => this.#compiled.get(service) ?? this.#compile(service);

  /** Compiles the services of a new config, so that no request has to. */
  follow({ config }: Pick<ClusterState, 'config'>): void {
    for (const service of config?.services ?? []) this.hooksOf(service);
    for (const feature of this.#features) feature.onClusterChange?.();
  }

  async close(): Promise<void> {
    await Promise.all(this.#features.map((feature) => feature.close?.()));
  }

  #compile(service: Service): Hooks {
    const hooks = combineHooks(this.#features.flatMap((feature) => feature.hooksFor?.(service) ?? []));
    this.#compiled.set(service, hooks);
    return hooks;
  }
}
