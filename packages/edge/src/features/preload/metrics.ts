import type { Metrics } from '@colorcdn/runtime';
import type { Progress } from './run.ts';

export function addPreloadMetrics(metrics: Metrics, progress: Progress): void {
  metrics.counter(
    'colorcdn_edge_preload_bytes_total',
    'Bytes of newly tagged contents fetched ahead of demand.',
    ['service'],
    () => [...progress.bytes].map(([service, bytes]) => [{ service }, bytes]),
  );
  metrics.counter(
    'colorcdn_edge_preload_failures_total',
    'Failures in preloading, at the step `inventory` or `fetch`.',
    ['step'],
    () => Object.entries(progress.failures).map(([step, count]) => [{ step }, count]),
  );
  metrics.gauge(
    'colorcdn_edge_preload_pending_contents',
    'Contents still to preload for this plan.',
    [],
    () => [[{}, progress.pending]],
  );
}
