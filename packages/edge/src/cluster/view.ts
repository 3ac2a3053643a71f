import {
  type Config,
  type Directory,
  directorySchema,
  HostIndex,
  NodePlan,
  planSchema,
  type Service,
  type Stamps,
} from '@colorcdn/core';
import { MirroredConfig, MirroredDocument, type MirrorOptions } from '@colorcdn/runtime';
import type { Identity } from '../identity.ts';

/** The controller's config, directory and plan, as this edge last saw them. Each changes in one step. */
export class ClusterView {
  services: { byHost: HostIndex; byId: Map<string, Service> } | undefined;
  config: Config | undefined;
  configVersion = 0;
  directory: Directory = { nodes: [] };
  /** By an operator. It comes with the directory, and so outlasts a restart without the controller. */
  isDrained = false;
  plan: NodePlan | undefined;
  onChange = () => {};
  readonly #documents: { mirror: Pick<MirroredDocument<unknown>, 'load' | 'follow'>; adopt(): void }[];

  constructor(self: Identity, options: MirrorOptions) {
    const track = <Value>(mirror: MirroredDocument<Value>, adopt: (value: Value) => void) => ({
      mirror,
      adopt: () => {
        if (mirror.value) adopt(mirror.value);
        this.onChange();
      },
    });
    // The config comes last: with it the edge starts to serve, and by then it should know its way.
    this.#documents = [
      track(new MirroredDocument('nodes', directorySchema, options), (directory) => {
        this.directory = directory;
        this.isDrained = directory.nodes.find(({ id }) => id === self.id)?.drained ?? false;
      }),
      track(new MirroredDocument('plan', planSchema, options), (plan) => {
        this.plan = new NodePlan(plan, self);
      }),
      track(new MirroredConfig(options), ({ version, config }) => {
        const byId = new Map(config.services.map((service) => [service.id, service]));
        this.services = { byHost: new HostIndex(config.services), byId };
        this.config = config;
        this.configVersion = version;
      }),
    ];
  }

  async load(): Promise<void> {
    for (const { mirror, adopt } of this.#documents) await mirror.load().then(adopt);
  }

  /** Says whether anything changed. One document that can't be had doesn't keep the others back. */
  async follow(stamps: Stamps): Promise<boolean> {
    const failures: unknown[] = [];
    let changed = false;
    for (const { mirror, adopt } of this.#documents) {
      if (!(await mirror.follow(stamps).catch((error) => void failures.push(error)))) continue;
      adopt();
      changed = true;
    }
    if (failures.length > 0) throw failures[0];
    return changed;
  }
}
