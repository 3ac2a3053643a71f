import { TIERS } from '@colorcdn/core';
import type { Metrics } from '@colorcdn/runtime';
import type { Store } from '../store/store.ts';

/** What the layered cache has done, and has learned of the origins. */
export class LayerRecord {
  readonly degraded = { 'save-data': 0, 'origin-down': 0 };
  reusedBytes = 0;
  /** By service, for those whose origin has lately timed out. */
  readonly silentUntil = new Map<string, number>();
}

export function addLayerMetrics(metrics: Metrics, layers: LayerRecord, store: Store): void {
  metrics.gauge('colorcdn_edge_layer_bytes', 'Stored bytes of progressive JPEGs.', ['tier'], () =>
    TIERS.map((tier) => [{ tier }, store.slices.layerPolicy.bytesIn(tier)]),
  );
  metrics.counter(
    'colorcdn_edge_layer_degraded_total',
    'Images sent without their upper layers.',
    ['reason'],
    () => Object.entries(layers.degraded).map(([reason, count]) => [{ reason }, count]),
  );
  metrics.counter(
    'colorcdn_edge_layer_reused_bytes_total',
    'Bytes of lower layers that fills did not fetch.',
    [],
    () => [[{}, layers.reusedBytes]],
  );
}
