// Image variants: `poster.jpg?w=640` is made at the edge, from the original or from a wider variant.
import type { Hooks } from '../../request/hooks.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { Images } from './images.ts';
import { addImageMetrics } from './metrics.ts';
import { serveImage } from './serve-variant.ts';
import { keyForVariant } from './variant-request.ts';

export function start({ cache, metrics }: FeatureHost): Feature {
  const images = new Images(cache);
  addImageMetrics(metrics, images);
  const hooks: Hooks = {
    cacheKey: keyForVariant,
    serve: (context, next) => serveImage(images, context, next),
    onInvalidate: (request) => images.index.outdate(request),
  };
  return { hooksFor: (service) => service.images && hooks };
}
