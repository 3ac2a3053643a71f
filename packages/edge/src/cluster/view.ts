import {
  type Config,
  type Directory,
  directorySchema,
  type HeartbeatReply,
  HostIndex,
  NodePlan,
  type Service,
} from '@colorcdn/core';
import {
  type MirroredCertificates,
  MirroredConfig,
  MirroredDocument,
  type MirrorOptions,
} from '@colorcdn/runtime';
import type { ClusterState } from '../request/node.ts';
import type { Identity } from '../upstream/identity.ts';
import { MirroredPlan } from './mirrored-plan.ts';

export type News = Pick<HeartbeatReply, 'stamps' | 'planVersion'>;

/** The controller's config, directory and plan, as this edge last saw them. Each changes in one step. */
export class ClusterView implements ClusterState {
  services: { byHost: HostIndex; byId: Map<string, Service> } | undefined;
  config: Config | undefined;
  configVersion = 0;
  directory: Directory = { nodes: [] };
  /** By an operator. It comes with the directory, and so outlasts a restart without the controller. */
  isDrained = false;
  plan: NodePlan | undefined;

  planVersion = 0;
  onChange = () => {};
  /** A recolor has repeated the plan under a new version. */
  onRepeat = () => {};
  readonly #planMirror: MirroredPlan;
  readonly #documents: { mirror: Pick<MirroredDocument<unknown>, 'load' | 'follow'>; adopt(): void }[];

  constructor(self: Identity, options: MirrorOptions, certificates?: MirroredCertificates) {
    const track = <Value>(mirror: MirroredDocument<Value>, adopt: (value: Value) => void) => ({
      mirror,
      adopt: () => {
        if (mirror.value) adopt(mirror.value);
        this.onChange();
      },
    });
    this.#planMirror = new MirroredPlan(options);
    // The config comes last: with it the edge starts to serve, and by then it should know its way.
    this.#documents = [
      ...(certificates ? [{ mirror: certificates, adopt() {} }] : []),
      track(new MirroredDocument('nodes', directorySchema, options), (directory) => {
        this.directory = directory;
        this.isDrained = directory.nodes.find(({ id }) => id === self.id)?.drained ?? false;
      }),
      track(this.#planMirror, (plan) => {
        this.plan = new NodePlan(plan, self);
        this.planVersion = plan.version;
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
  async follow({ stamps, planVersion }: News): Promise<boolean> {
    const failures: unknown[] = [];
    let changed = false;
    for (const { mirror, adopt } of this.#documents) {
      if (!(await mirror.follow(stamps).catch((error) => void failures.push(error)))) continue;
      adopt();
      changed = true;
    }
    if (planVersion && planVersion !== this.planVersion && stamps.plan === this.#planMirror.stamp) {
      this.planVersion = planVersion;
      this.onRepeat();
      changed = true;
    }
    if (failures.length > 0) throw failures[0];
    return changed;
  }
}
