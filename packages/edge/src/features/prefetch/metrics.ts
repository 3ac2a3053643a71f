import type { Metrics } from '@colorcdn/runtime';
import type { Parts } from '../../parts.ts';

const BYTES = {
  fetched: 'Bytes that prefetches brought into the cache.',
  used: 'Prefetched bytes that a viewer was then sent.',
  wasted: 'Prefetched bytes that no viewer asked for within 2 minutes, or that were lost before.',
};

export function addPrefetchMetrics(metrics: Metrics, parts: Parts): void {
  for (const name of ['fetched', 'used', 'wasted'] as const) {
    metrics.counter(`colorcdn_edge_prefetch_${name}_bytes_total`, BYTES[name], ['service'], () =>
      [...(parts.prefetcher?.usage.bytes ?? [])].map(([service, bytes]) => [{ service }, bytes[name]]),
    );
  }
  metrics.counter('colorcdn_edge_prefetches_total', 'Prefetches, by result.', ['service', 'result'], () =>
    [...(parts.prefetcher?.scheduler?.results ?? [])].flatMap(([service, counts]) =>
      Object.entries(counts).map(([result, count]) => [{ result, service }, count] as const),
    ),
  );
}
