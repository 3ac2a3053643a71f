// A worker's process.
import cluster from 'node:cluster';
import { messageOf } from '@colorcdn/core';
import { createLogger } from '@colorcdn/runtime';
import { Channel } from './concurrency/channel.ts';
import { startEdge } from './edge.ts';
import type { ParentCalls, WorkerCalls } from './workers/calls.ts';
import { WorkerPool } from './workers/pool.ts';

// A terminal or service manager signals the whole group, and only the parent knows the order of stopping.
for (const name of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(name, () => {});
if (!cluster.worker) throw new Error('a worker is started by "colorcdn edge --workers"');

const offered: Partial<WorkerCalls> = {};
const parent = new Channel<ParentCalls>(cluster.worker, offered);
try {
  const workerConfig = await parent.call('workerConfig');
  const logger = createLogger('edge', workerConfig.logLevel).child({ worker: workerConfig.slot.index });
  const workers = new WorkerPool(workerConfig, parent);
  const edge = await startEdge({ ...workerConfig.options, logger }, workers);
  const hurry = new AbortController();
  Object.assign(offered, {
    ...workers.calls,
    metrics: () => edge.metrics.snapshot(),
    leave: () => edge.leave(hurry.signal),
    hurry: () => hurry.abort(),
    close: () => edge.close().finally(() => process.exit()),
  } satisfies WorkerCalls);
  await parent.call('started', { endpoint: edge.endpoint, tls: edge.tls });
} catch (error) {
  await parent.call('failed', messageOf(error));
  process.exit(1);
}
