// Preloading: after a recolor, the node fetches its newly tagged contents ahead of demand.
import type { Feature, FeatureHost } from '../feature.ts';
import { inventoryOfNode } from './inventory.ts';
import { addPreloadMetrics } from './metrics.ts';
import { Preloader } from './preloader.ts';
import { INVENTORY_PATH, inventoryRoute } from './protocol.ts';
import { Throttle } from './throttle.ts';

export function start({ cache, cluster, readiness, load, workers, metrics, logger }: FeatureHost): Feature {
  const inventory = inventoryOfNode({ store: cache.store, cluster }, workers);
  const throttle = new Throttle({ cache, cluster, readiness, load });
  const preloader = new Preloader({ cache, cluster, inventory, throttle, logger });
  addPreloadMetrics(metrics, preloader.progress);
  return {
    routes: { [INVENTORY_PATH]: inventoryRoute(readiness, inventory) },
    // One worker preloads for the node.
    onClusterChange: () => workers.slot.index === 0 && preloader.follow(),
    close: () => preloader.close(),
  };
}
