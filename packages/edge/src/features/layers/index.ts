// The layered cache: a progressive JPEG is stored by its scans, loses the finest first, and can be shown without them.
import type { Allocation } from '@colorcdn/core';
import type { Hooks } from '../../request/hooks.ts';
import type { Feature, FeatureHost } from '../feature.ts';
import { degradeIfCutOff } from './cut-off.ts';
import { LayeredCache } from './layered-cache.ts';
import { addLayerMetrics } from './metrics.ts';
import { specForMissingLayers } from './missing-layers.ts';
import { serveLayered, whileAssembled } from './serve-layered.ts';
import { splitIntoLayers } from './split.ts';

export function start({ cache, cluster, metrics, logger }: FeatureHost): Feature {
  const usualAllocation = () =>
    cluster.config?.services.find(({ layers }) => layers)?.layers?.allocation ?? 'mixed';
  const layered = new LayeredCache(cache, usualAllocation);
  addLayerMetrics(metrics, layered);
  const hooksWith = (allocation: Allocation): Hooks => ({
    serve: (context, next) => serveLayered(layered, context, allocation, next),
    read: (request, next) => whileAssembled(cache.store, request, next),
    planFill: (request) => specForMissingLayers(layered, request),
    whileFilling: (context, pending) => degradeIfCutOff(layered, context, pending),
    onFilled(object) {
      splitIntoLayers(layered, object, allocation).catch((err) =>
        logger.warn({ err }, 'cannot cut an image into layers'),
      );
    },
  });
  return { hooksFor: ({ layers }) => layers && hooksWith(layers.allocation) };
}
