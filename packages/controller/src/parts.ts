import { Registry } from './cluster/registry.ts';
import { Reports } from './cluster/reports.ts';
import { Configuration } from './configuration.ts';
import { Planner } from './planning/planner.ts';
import type { Store } from './store/store.ts';
import { Thread } from './threads/thread.ts';

/** What the API and the background work are built on. All lasting state is in the store. */
export function assembleParts(store: Store) {
  // Two threads, so that reports don't wait for a plan.
  const planningThread = new Thread({ timeMs: 240_000, heapMiB: 2048 });
  const readingThread = new Thread({ timeMs: 20_000, heapMiB: 1024 });
  const configuration = new Configuration(store.documents);
  const registry = new Registry(store.nodes);
  const reports = new Reports({ log: store.reports, configuration, registry, thread: readingThread });
  const planner = new Planner({ store, configuration, registry, thread: planningThread });
  return { store, configuration, registry, reports, planner, planningThread, readingThread };
}

export type Parts = ReturnType<typeof assembleParts>;
