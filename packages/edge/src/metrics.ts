import { addCertificateMetrics, type Certificates, type Metrics } from '@colorcdn/runtime';
import type { Cache } from './request/cache.ts';
import type { ClusterState } from './request/node.ts';
import type { ServiceStats, TrafficStats } from './request/traffic-stats.ts';
import type { Limits } from './transport/limits.ts';
import type { Load } from './transport/load.ts';

type Sample<Label extends string> = readonly [Record<Label, string>, number];

interface Measured {
  stats: TrafficStats;
  cache: Cache;
  cluster: ClusterState;
  load: Load;
  limits: Limits;
  capacity: number;
  certificates: Certificates | undefined;
}

/** Each feature adds its own. */
export function addEdgeMetrics(metrics: Metrics, measured: Measured): void {
  const {
    stats,
    cache: { store, upstream },
    cluster,
    load,
    limits,
    capacity,
    certificates,
  } = measured;
  const { disk } = store;
  const perService = <Label extends string>(
    name: string,
    help: string,
    labels: Label[],
    samples: (stats: ServiceStats) => Sample<Label>[],
  ) =>
    metrics.counter<Label | 'service'>(`colorcdn_edge_${name}`, help, ['service', ...labels], () =>
      [...stats.services].flatMap(([service, each]) =>
        samples(each).map(([values, count]) => [{ ...values, service }, count] as const),
      ),
    );
  const gauge = (name: string, help: string, read: () => number) =>
    metrics.gauge(`colorcdn_edge_${name}`, help, [], () => [[{}, read()]]);

  perService(
    'requests_total',
    'Requests from a `viewer` or a `peer`. For a hit, `result` is `colored` or `recency`. Otherwise ' +
      'it is `refused`, or the reason in `Cache-Status`, such as `uri-miss`.',
    ['from', 'result'],
    (each) =>
      Object.entries(each.results).flatMap(([from, results]) =>
        Object.entries(results).map(([result, count]) => [{ from, result }, count] as const),
      ),
  );
  perService(
    'responses_total',
    'Responses to viewers, by class of status, such as `2xx`. It is `0xx` if the viewer left first.',
    ['status'],
    (each) => each.statusClasses.flatMap((count, digit) => [[{ status: `${digit}xx` }, count] as const]),
  );
  perService(
    'errors_total',
    'Failed requests and refused connections, by error code.',
    ['from', 'code'],
    (each) =>
      Object.entries(each.errorCodes).flatMap(([from, codes]) =>
        Object.entries(codes).map(([code, count]) => [{ from, code }, count] as const),
      ),
  );
  perService(
    'sent_bytes_total',
    'Body bytes sent to a `viewer` or a `peer`.',
    ['to'],
    ({ traffic, peerBytes }) => [
      [{ to: 'viewer' }, traffic.bytes],
      [{ to: 'peer' }, peerBytes],
    ],
  );
  perService('origin_bytes_total', 'Bytes fetched from origins.', [], ({ traffic }) => [
    [{}, traffic.originBytes],
  ]);
  perService('hop_bytes_total', 'Bytes fetched, times their link cost.', [], ({ traffic }) => [
    [{}, traffic.hopBytes],
  ]);

  metrics.gauge(
    'colorcdn_edge_stored_bytes',
    'Bytes stored in the `colored` and the `recency` area.',
    ['area'],
    () => (['colored', 'recency'] as const).map((area) => [{ area }, store.slices.usedBytes(area)]),
  );
  const { evictions } = store.slices;
  metrics.gauge(
    'colorcdn_edge_eviction_policy',
    "1 for the recency area's policy in force.",
    ['policy'],
    () => [[{ policy: evictions.policy }, 1]],
  );
  for (const unit of ['slices', 'bytes'] as const) {
    const help = `Evicted ${unit}, by the policy that chose them, which is \`plan\` in the colored area.`;
    metrics.counter(`colorcdn_edge_evicted_${unit}_total`, help, ['policy'], () => evictions.samples(unit));
  }
  metrics.counter(
    'colorcdn_edge_disk_errors_total',
    'Slices for which a `read` or a `write` failed.',
    ['operation'],
    () => Object.entries(disk.errors).map(([operation, count]) => [{ operation }, count]),
  );
  metrics.counter(
    'colorcdn_edge_disk_written_bytes_total',
    'Bytes of slices written to the disk.',
    [],
    () => [[{}, disk.writtenBytes]],
  );
  metrics.counter(
    'colorcdn_edge_sendfile_bytes_total',
    'Bytes that the kernel sent from files. It grows only while `--sendfile` is in use.',
    [],
    () => [[{}, store.slices.warmFiles?.sentBytes ?? 0]],
  );
  gauge('capacity_bytes', "The edge's `--capacity`.", () => capacity);
  gauge('memory_bytes', 'Bytes of slices in memory.', () => store.slices.memory.usedBytes);
  const { reservations } = store.slices.memory;
  gauge('reserved_memory_bytes', 'Memory reserved for connections and fetches.', () => reservations.bytes);
  metrics.counter(
    'colorcdn_edge_memory_refusals_total',
    'Connections and requests refused for want of memory.',
    [],
    () => [[{}, reservations.refusals]],
  );
  gauge('disk_failing', '1 while the last write of a slice has failed.', () => Number(disk.isFailing));
  gauge('fetches', 'Requests in progress to peers and origins.', () => upstream.requests);
  gauge('plan_version', 'The version of the plan in force, or 0.', () => cluster.planVersion);
  gauge(
    'load',
    'The largest share in use of `--max-bandwidth`, `--max-connections` and `--memory`.',
    () => load.share,
  );
  gauge('connections', 'Open connections of viewers and peers.', () => limits.connections);
  metrics.counter(
    'colorcdn_edge_refused_connections_total',
    'Connections refused at the limit of `--max-connections` or `--memory`.',
    [],
    () => [[{}, limits.refusedConnections]],
  );
  addCertificateMetrics(metrics, 'edge', certificates);
}
