// Prefetching: the edge fetches what a viewer is about to ask for. Every worker sends what it observes to the scheduler
// of the first, and that sends each task to the object's owner.
import { cacheKeyOf } from '@colorcdn/core';
import type { Feature, FeatureHost } from '../feature.ts';
import { fetchAhead, isBusy, type PrefetchTask } from './fetch-ahead.ts';
import { addPrefetchMetrics } from './metrics.ts';
import type { Observation } from './observation.ts';
import { Observer } from './observer.ts';
import { Scheduler } from './scheduler.ts';
import { UsageTracker } from './usage.ts';

const EXPIRE_EVERY_MS = 5000;
const SCHEDULING_WORKER = 0;

export function start({ cache, cluster, load, workers, metrics, logger, dataDir }: FeatureHost): Feature {
  const usage = new UsageTracker(cache.store);
  const expiring = setInterval(() => usage.expire(performance.now()), EXPIRE_EVERY_MS).unref();
  const serviceOf = (id: string) => cluster.services?.byId.get(id);
  const hasRoom = () => !isBusy(cache, load);
  /** It starts a thread, and so comes to be only once a service has `prefetch`. */
  let scheduler: Scheduler | undefined;

  const fetchAt = workers.share('prefetch.fetch', (task: PrefetchTask) => {
    const service = serviceOf(task.service);
    return service && hasRoom() ? fetchAhead(cache, usage, service, task) : ({ result: 'dropped' } as const);
  });
  const tell = workers.share('prefetch.observe', (observations: Observation[]) => {
    for (const observation of observations) scheduler?.note(observation);
  });
  const observer = new Observer(cache.store, usage, (observations) => tell(SCHEDULING_WORKER, observations));
  addPrefetchMetrics(metrics, usage, () => scheduler?.results ?? new Map());

  const startScheduler = () =>
    new Scheduler({
      cache,
      reservations: cache.store.slices.memory.reservations,
      serviceOf,
      hasRoom,
      logger,
      dataDir,
      fetch: (service, task) =>
        fetchAt(workers.ownerOf(cacheKeyOf(service, task.target, task.host).hash), task),
    });
  return {
    hooksFor({ prefetch }) {
      if (!prefetch) return undefined;
      if (workers.slot.index === SCHEDULING_WORKER) scheduler ??= startScheduler();
      return { onRequest: observer.onRequest, onSent: observer.onSent };
    },
    async close() {
      clearInterval(expiring);
      await scheduler?.close();
    },
  };
}
