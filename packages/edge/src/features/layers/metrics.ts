import { TIERS } from '@colorcdn/core';
import type { Metrics } from '@colorcdn/runtime';
import type { LayeredCache } from './layered-cache.ts';

export function addLayerMetrics(metrics: Metrics, layers: LayeredCache): void {
  metrics.gauge(
    'colorcdn_edge_layer_bytes',
    'Stored bytes of progressive JPEGs, in `base`, `coarse` and `fine` layers.',
    ['tier'],
    () => TIERS.map((tier) => [{ tier }, layers.policy.bytesIn(tier)]),
  );
  metrics.counter(
    'colorcdn_edge_layer_degraded_total',
    'Images sent without their upper layers, for `save-data` or `origin-down`.',
    ['reason'],
    () => Object.entries(layers.degraded).map(([reason, count]) => [{ reason }, count]),
  );
  metrics.counter(
    'colorcdn_edge_layer_reused_bytes_total',
    "Bytes of images' lower layers that did not have to be fetched again.",
    [],
    () => [[{}, layers.reusedBytes]],
  );
}
