import type { Metrics } from '@colorcdn/runtime';
import type { Parts } from '../../parts.ts';

export function addPreloadMetrics(metrics: Metrics, parts: Parts): void {
  metrics.counter('colorcdn_edge_preload_bytes_total', 'Bytes fetched after recolors.', ['service'], () =>
    [...(parts.preloader?.progress.bytes ?? [])].map(([service, bytes]) => [{ service }, bytes]),
  );
  metrics.counter('colorcdn_edge_preload_failures_total', 'Failures in preloading.', ['step'], () =>
    Object.entries(parts.preloader?.progress.failures ?? {}).map(([step, count]) => [{ step }, count]),
  );
  metrics.gauge(
    'colorcdn_edge_preload_pending_contents',
    'Contents still to preload for this plan.',
    [],
    () => [[{}, parts.preloader?.progress.pending ?? 0]],
  );
}
