import { type Edge, type ErrorCode, HEALTHS } from '@colorcdn/core';
import { Metrics } from '@colorcdn/runtime';
import type { ClusterView } from './cluster/cluster-view.ts';
import type { Rcode } from './dns/protocol.ts';
import type { GeoDatabaseFile } from './geo/database-file.ts';
import type { Router } from './router.ts';

type DnsResult = Rcode | 'dropped' | 'slipped' | 'limited';

class Counter<Key> extends Map<Key, number> {
  add(key: Key): void {
    this.set(key, (this.get(key) ?? 0) + 1);
  }
}

/** Keyed only by the resolver's own words and numbers, never by a client's. */
export class AnswerCounts {
  readonly dns = { udp: new Counter<DnsResult>(), tcp: new Counter<DnsResult>() };
  readonly http = new Counter<number>();
  readonly errors = new Counter<ErrorCode>();
}

const byHealth = (edges: readonly Edge[]) =>
  HEALTHS.map((health) => [{ health }, edges.filter((edge) => edge.health === health).length] as const);

export function createMetrics(
  counts: AnswerCounts,
  router: Router,
  cluster: ClusterView,
  geoDatabases: GeoDatabaseFile[],
): Metrics {
  const metrics = new Metrics();
  metrics.counter(
    'colorcdn_resolver_dns_queries_total',
    'DNS messages by `udp` and `tcp`. `result` is a response code, `dropped` for garbage, or ' +
      '`slipped` or `limited` under the rate limit.',
    ['transport', 'result'],
    () =>
      Object.entries(counts.dns).flatMap(([transport, counter]) =>
        [...counter].map(([result, count]) => [{ transport, result }, count] as const),
      ),
  );
  metrics.counter('colorcdn_resolver_http_requests_total', 'HTTP requests answered.', ['status'], () =>
    [...counts.http].map(([status, count]) => [{ status: String(status) }, count] as const),
  );
  metrics.counter(
    'colorcdn_resolver_errors_total',
    'HTTP requests and connections refused, by error code.',
    ['code'],
    () => [...counts.errors].map(([code, count]) => [{ code }, count] as const),
  );
  metrics.gauge(
    'colorcdn_resolver_edges',
    'Edges that this resolver sees as `up`, `full`, `standby`, `unreachable` or `down`.',
    ['health'],
    () => byHealth(router.edges),
  );
  metrics.gauge(
    'colorcdn_resolver_https_edges',
    'Edges that can take viewers by HTTPS, by their health.',
    ['health'],
    () => byHealth(router.httpsEdges),
  );
  metrics.gauge('colorcdn_resolver_config_version', 'The version of the config in force, or 0.', [], () => [
    [{}, router.routing?.version ?? 0],
  ]);
  metrics.gauge('colorcdn_resolver_controller_up', '1 if the last call to the controller worked.', [], () => [
    [{}, Number(cluster.controllerUp)],
  ]);
  metrics.gauge(
    'colorcdn_resolver_geo_file_bad',
    '1 while the `geofeed` or `maxmind` file cannot be reloaded.',
    ['file'],
    () => geoDatabases.map(({ kind, problem }) => [{ file: kind }, problem ? 1 : 0] as const),
  );
  return metrics;
}
