import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { durationMs } from '@colorcdn/core';
import {
  ControllerClient,
  type Endpoint,
  formatEndpoint,
  type Metrics,
  prepareDataDir,
  Repeater,
  readTrust,
  startOps,
} from '@colorcdn/runtime';
import { assembleParts } from './assemble.ts';
import { addressesOf, searchForAddresses } from './cluster/addresses.ts';
import { leaveDns } from './cluster/departure.ts';
import { Reporter } from './cluster/reporter.ts';
import { createMetrics } from './metrics.ts';
import type { EdgeOptions } from './options.ts';
import type { Parts } from './parts.ts';
import { Limits } from './transport/limits.ts';
import { startListeners } from './transport/listeners.ts';
import { SAMPLE_EVERY_MS } from './transport/load.ts';
import type { WorkerPool } from './workers/pool.ts';

/** About what each holds outside the store's blocks while its viewer is slow. */
const TRANSIT_BYTES = { connection: 64 * 1024, encrypted: 128 * 1024, fetch: 192 * 1024 };
/** For each of the transfers, the last report and the last writes, when the edge closes. */
const CLOSING_MS = 2000;
/** For the transfers, when it leaves in good order. */
const LAST_TRANSFERS_MS = 30_000;

export interface Edge {
  endpoint: Endpoint;
  tls: Endpoint | undefined;
  ops: Endpoint | undefined;
  metrics: Metrics;
  /** Lets viewers move elsewhere and finish their transfers, unless told to `hurry`. `close` comes next. */
  leave(hurry: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** Resolves once the edge listens and has read its disk. It answers 503 until it has a config. */
export async function startEdge(options: EdgeOptions, workers?: WorkerPool): Promise<Edge> {
  const { id, site, capacity, logger } = options;
  await prepareDataDir(options.dataDir);
  const trust = await readTrust(options.ca);
  const client = new ControllerClient(options.controllerUrl, options.clusterToken, trust);
  const parts = assembleParts(options, client, trust, workers);
  const { self, view, membership, store, disk, upstream } = parts;
  const limits = new Limits(options);
  reserveTransitMemory(parts, limits, options);

  // A worker that listened sooner would turn away viewers whom the others could serve.
  if (workers) await readDisk(parts).then(() => workers.join(parts, limits));
  const { endpoint, tls, stopListening } = await startListeners(parts, limits, options);
  const metrics = createMetrics(parts, capacity, limits, tls?.certificates);
  const starting = options.ops && startOps(options.ops, metrics, () => membership.whyNotReady());
  const ops = await starting?.catch((error) => stopListening().then(() => Promise.reject(error)));

  if (!workers) await readDisk(parts);
  const facts = { id, site, capacity, instance: self.instance, ...(await addressesOf(endpoint, options)) };
  membership.start(facts);
  const searching = searchForAddresses(facts, logger);
  const sampling = setInterval(() => sample(parts, limits), SAMPLE_EVERY_MS).unref();
  const reporter = new Reporter(client, self, parts.stats);
  const reportEvery = () => durationMs(view.config?.coloring.reportEvery ?? '1s');
  const reports = new Repeater('reporting', logger, reportEvery, () => reporter.send());
  logger.info(
    {
      id,
      site,
      listen: formatEndpoint(endpoint),
      tls: tls && formatEndpoint(tls.endpoint),
      ops: ops && formatEndpoint(ops.endpoint),
      pid: workers && process.pid,
      sendfile: store.slices.warmFiles !== undefined,
    },
    workers ? 'a worker has started' : 'listening',
  );

  async function leave(hurry: AbortSignal): Promise<void> {
    await leaveDns(parts, hurry);
    if (hurry.aborted) return;
    logger.info('finishing transfers');
    await Promise.race([stopListening(LAST_TRANSFERS_MS), once(hurry, 'abort')]);
  }

  async function close(): Promise<void> {
    membership.drain();
    parts.preloader?.close();
    await stopListening(CLOSING_MS);
    await workers?.close(CLOSING_MS);
    clearInterval(sampling);
    void searching?.stop();
    await parts.prefetcher?.close();
    upstream.close();
    store.slices.warmFiles?.close();
    const goodbye = Promise.allSettled([reports.stop().then(() => reporter.send()), membership.stop()]);
    await Promise.race([goodbye, sleep(CLOSING_MS, undefined, { ref: false })]);
    client.close();
    await Promise.all([goodbye, disk.idle(CLOSING_MS), ops?.close()]);
  }
  return { endpoint, tls: tls?.endpoint, ops: ops?.endpoint, metrics, leave, close };
}

/** The saved config, plan and purges, and then the slices, which the plan sorts into areas. */
async function readDisk({ view, purges, store, logger }: Parts): Promise<void> {
  await Promise.all([view.load(), purges.load(logger)]);
  await store.restore(view.config?.services.find(({ layers }) => layers)?.layers?.allocation);
}

function reserveTransitMemory({ store, upstream }: Parts, limits: Limits, { tlsListen }: EdgeOptions): void {
  const perConnection = tlsListen ? TRANSIT_BYTES.encrypted : TRANSIT_BYTES.connection;
  store.slices.memory.bytesInTransit = () =>
    limits.connections * perConnection + upstream.requests * TRANSIT_BYTES.fetch;
}

function sample({ workers, load, store }: Parts, limits: Limits): void {
  // A worker is told the load of the whole node.
  if (!workers) load.note(limits.sample());
  store.slices.memory.makeRoom(0);
}
