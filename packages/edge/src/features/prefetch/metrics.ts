import type { Metrics } from '@colorcdn/runtime';
import type { Scheduler } from './scheduler.ts';
import type { UsageTracker } from './usage.ts';

const BYTES = {
  fetched: 'Bytes that prefetches stored. Those neither used nor wasted are still held.',
  used: 'Bytes of prefetched slices of which a viewer was then sent any part.',
  wasted:
    'Prefetched bytes that nobody asked for in 2 minutes, or that were purged or lost before. They ' +
    'may yet serve a later viewer.',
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
  metrics.counter(
    'colorcdn_edge_prefetches_total',
    'Prefetches: `fetched`; already `present`; `failed`, or not to be stored; `dropped` at a limit or ' +
      'by a busy edge; or `unreadable`, for a playlist or page.',
    ['service', 'result'],
    () =>
      [...results()].flatMap(([service, counts]) =>
        Object.entries(counts).map(([result, count]) => [{ result, service }, count] as const),
      ),
  );
}
