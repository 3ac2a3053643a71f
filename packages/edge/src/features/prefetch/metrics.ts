import type { Metrics } from '@colorcdn/runtime';
import type { Scheduler } from './scheduler.ts';
import type { UsageTracker } from './usage.ts';

const BYTES = {
  fetched: 'Bytes that prefetches brought into the cache.',
  used: 'Prefetched bytes that a viewer was then sent.',
  wasted: 'Prefetched bytes that no viewer asked for within 2 minutes, or that were lost before.',
};

export function addPrefetchMetrics(
  metrics: Metrics,
  usage: UsageTracker,
  results: () => Scheduler['results'],
): void {
  for (const name of ['fetched', 'used', 'wasted'] as const) {
    metrics.counter(`colorcdn_edge_prefetch_${name}_bytes_total`, BYTES[name], ['service'], () =>
      [...usage.bytes].map(([service, bytes]) => [{ service }, bytes[name]]),
    );
  }
  metrics.counter('colorcdn_edge_prefetches_total', 'Prefetches, by result.', ['service', 'result'], () =>
    [...results()].flatMap(([service, counts]) =>
      Object.entries(counts).map(([result, count]) => [{ result, service }, count] as const),
    ),
  );
}
