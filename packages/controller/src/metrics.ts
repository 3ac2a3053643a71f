import { heartbeatSchema } from '@colorcdn/core';
import { Metrics } from '@colorcdn/runtime';
import { certificateStatuses } from './acme/status.ts';
import type { ConfigFollower } from './config-file/follower.ts';
import type { Parts } from './parts.ts';
import { UnavailableError } from './store/store.ts';

/** Every controller gives the same value, so these must not be summed. */
const CLUSTER_WIDE = 'Cluster-wide.';

async function readCluster({ registry, configuration, planner, reports, store, certificates }: Parts) {
  const [{ members }, config, plan, { total }, backlog] = await Promise.all([
    registry.snapshot(),
    configuration.current(),
    planner.current(),
    reports.stats(),
    store.reports.backlog(),
  ]);
  const statuses = await certificateStatuses(certificates, config?.value.config);
  const failingOrders = statuses.filter(({ error }) => error !== undefined).length;
  return {
    members,
    configVersion: config?.value.version ?? 0,
    plan: plan?.value.summary,
    total,
    backlog,
    failingOrders,
  };
}

type Cluster = Awaited<ReturnType<typeof readCluster>>;

/** Adds the figures that come from the store. They are left out of a scrape while it is away. */
export class ControllerMetrics extends Metrics {
  readonly #parts: Parts;
  #cluster: Cluster | undefined;

  constructor(parts: Parts, follower?: ConfigFollower) {
    super();
    this.#parts = parts;
    this.gauge('colorcdn_controller_store_up', '1 while the store answers.', [], () => [
      [{}, this.#cluster ? 1 : 0],
    ]);
    this.gauge(
      'colorcdn_controller_config_file_refused',
      '1 while this controller refuses the config file that it follows.',
      [],
      () => [[{}, follower?.refusal ? 1 : 0]],
    );
    this.gauge(
      'colorcdn_controller_config_file_differs',
      "1 while another controller's copy of the followed file is in force.",
      [],
      () => [[{}, follower?.isWaiting ? 1 : 0]],
    );
    this.gauge(
      'colorcdn_controller_nodes',
      `Known nodes, by whether they are up, draining or down. ${CLUSTER_WIDE}`,
      ['state'],
      () => this.#nodesByState(),
    );
    this.#figure(
      'gauge',
      'config_version',
      'The version of the config in force, or 0.',
      (cluster) => cluster.configVersion,
    );
    this.#figure(
      'gauge',
      'plan_version',
      'The version of the newest plan, or 0.',
      ({ plan }) => plan?.version ?? 0,
    );
    this.#figure(
      'gauge',
      'plan_timestamp_seconds',
      'When the newest plan was made, in Unix time.',
      ({ plan }) => (plan?.createdAt ?? 0) / 1000,
    );
    this.#figure(
      'gauge',
      'tagged_contents',
      'Contents that the newest plan tags.',
      ({ plan }) => plan?.taggedContents ?? 0,
    );
    this.#figure(
      'gauge',
      'failing_certificates',
      'Names whose last ACME order failed.',
      ({ failingOrders }) => failingOrders,
    );
    this.#figure(
      'gauge',
      'report_backlog_bytes',
      "Edges' reports that wait to be counted. Past 64 MiB, new ones get 503.",
      ({ backlog }) => backlog,
    );
    this.#figure(
      'counter',
      'viewer_bytes_total',
      'Bytes that edges have sent to viewers, as in `/v1/stats`.',
      ({ total }) => total.bytes,
    );
    this.#figure(
      'counter',
      'hop_bytes_total',
      'Bytes that edges have fetched, times their link cost.',
      ({ total }) => total.hopBytes,
    );
    this.#figure(
      'counter',
      'origin_bytes_total',
      'Bytes that edges have fetched from origins.',
      ({ total }) => total.originBytes,
    );
  }

  override async render(): Promise<string> {
    this.#cluster = await readCluster(this.#parts).catch((error) => {
      if (error instanceof UnavailableError) return undefined;
      throw error;
    });
    return super.render();
  }

  #nodesByState() {
    const members = this.#cluster?.members;
    if (!members) return [];
    return heartbeatSchema.shape.state.options.map(
      (state) => [{ state }, members.filter((member) => member.state === state).length] as const,
    );
  }

  #figure(type: 'gauge' | 'counter', name: string, help: string, read: (cluster: Cluster) => number): void {
    const samples = () => (this.#cluster ? [[{}, read(this.#cluster)] as const] : []);
    this[type](`colorcdn_controller_${name}`, `${help} ${CLUSTER_WIDE}`, [], samples);
  }
}
