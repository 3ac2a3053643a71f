import type { Metrics } from '@colorcdn/runtime';
import type { Images } from './images.ts';

export function addImageMetrics(metrics: Metrics, images: Images): void {
  const total = (name: string, help: string, read: () => number) =>
    metrics.counter(`colorcdn_edge_image_${name}_total`, help, [], () => [[{}, read()]]);
  metrics.counter(
    'colorcdn_edge_image_requests_total',
    'Requests for image variants: `exact` if stored, `useful` if made from a stored copy, `miss` or ' +
      '`failed`.',
    ['result'],
    () => Object.entries(images.requests).map(([result, count]) => [{ result }, count]),
  );
  total('conversions', 'Image variants made.', () => images.conversions.count);
  total('conversion_seconds', 'Time taken to make image variants.', () => images.conversions.ms / 1000);
  total(
    'evictions',
    "Variants and originals that the images' own policy, REC, has evicted.",
    () => images.index.evictions,
  );
}
