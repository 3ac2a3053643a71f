// Wires the parts of an edge together, starts them in order, and stops them.
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { durationMs, HEALTH_PATH } from '@colorcdn/core';
import {
  ControllerClient,
  formatEndpoint,
  HealthReporter,
  Metrics,
  MirroredCertificates,
  prepareDataDir,
  Repeater,
  readTrust,
  startOps,
} from '@colorcdn/runtime';
import { addressesOf, searchForAddresses } from './cluster/addresses.ts';
import { Admission } from './cluster/admission.ts';
import { leaveDns } from './cluster/departure.ts';
import { healthRoute } from './cluster/health.ts';
import { httpsUrlFinder } from './cluster/https-url.ts';
import { Membership } from './cluster/membership.ts';
import { askPeersForPurges, purgesRoute } from './cluster/purge-relay.ts';
import { Reporter } from './cluster/reporter.ts';
import { UsageOutbox } from './cluster/usage-outbox.ts';
import { UsageReporter } from './cluster/usage-reporter.ts';
import { ClusterView } from './cluster/view.ts';
import { FeatureSet } from './features/feature-set.ts';
import { addEdgeMetrics } from './metrics.ts';
import { DEFAULT_MEMORY_BYTES, type EdgeOptions, type RunningEdge } from './options.ts';
import { AccessLog } from './request/access-log.ts';
import { Authenticator } from './request/authenticator.ts';
import { Cache } from './request/cache.ts';
import { RequestHandler } from './request/life.ts';
import { SINGLE_PROCESS, type Workers } from './request/node.ts';
import { guarded } from './request/routes.ts';
import { Templates } from './request/templates.ts';
import { TrafficStats } from './request/traffic-stats.ts';
import { UsageMeter } from './request/usage-meter.ts';
import { Disk } from './store/disk.ts';
import { loadKernel } from './store/kernel.ts';
import { Purges } from './store/purges.ts';
import { watchResidentMemory } from './store/resident.ts';
import { NO_CLAIMS } from './store/slices.ts';
import { Store } from './store/store.ts';
import { readOpenFileLimit, shareDescriptors } from './transport/descriptors.ts';
import { Limits } from './transport/limits.ts';
import { startListeners } from './transport/listeners.ts';
import { Load, SAMPLE_EVERY_MS } from './transport/load.ts';
import { loadCertificates } from './transport/tls/listener.ts';
import { FetchPools } from './upstream/fetch-pools.ts';
import { Identity } from './upstream/identity.ts';
import { PURGES_PATH } from './upstream/peer-protocol.ts';
import { Upstream } from './upstream/upstream.ts';
import type { WorkerPool } from './workers/pool.ts';

/** For each of the transfers, the last report and the last writes, when the edge closes. */
const CLOSING_MS = 2000;
/** For the transfers, when it leaves in good order. */
const LAST_TRANSFERS_MS = 30_000;

export interface Edge extends RunningEdge {
  metrics: Metrics;
}

/** Resolves once the edge listens and has read its disk. It answers 503 until it has a config. */
export async function startEdge(options: EdgeOptions, pool?: WorkerPool): Promise<Edge> {
  const { id, site, capacity, memory = DEFAULT_MEMORY_BYTES, dataDir, logger } = options;
  const descriptors = shareDescriptors(
    await readOpenFileLimit(),
    options.maxConnections,
    pool !== undefined,
    logger,
  );
  await prepareDataDir(dataDir);
  const trust = await readTrust(options.ca);
  const client = new ControllerClient(options.controllerUrl, options.clusterToken, trust);
  const workers: Workers = pool ?? SINGLE_PROCESS;
  const self = new Identity(id, site, options.clusterToken, pool?.instance);
  const authenticator = new Authenticator(id, options.clusterToken, logger, options.extraClusterToken);
  const certificates = await loadCertificates(options);
  const mirroring = { client, dataDir, logger, readOnly: workers.slot.index > 0 };
  const issued = certificates && new MirroredCertificates(mirroring, options.clusterToken, certificates);
  const cluster = new ClusterView(self, mirroring, issued);
  const [stats, metrics, features] = [new TrafficStats(), new Metrics(), new FeatureSet()];
  const [meter, outbox] = [new UsageMeter(), new UsageOutbox({ self, slot: workers.slot, dataDir, logger })];

  const store = openStore(options, workers, descriptors.warmFiles);
  const { purges, slices } = store;
  const { reservations } = slices.memory;
  const [limits, load] = [new Limits(options, descriptors, reservations), new Load(options.maxBandwidth)];
  const upstream = new Upstream({
    self,
    cluster,
    hooksOf: features.hooksOf,
    trafficOf: (service) => stats.trafficOf(service),
    logger,
    trust,
    pools: new FetchPools(reservations, { fetches: descriptors.fetches, ...options.pools }),
  });
  const cache = new Cache(store, upstream, workers, features.hooksOf);

  const admission = new Admission(client);
  const membership = new Membership({
    client: pool ?? admission,
    view: cluster,
    purges,
    askPeersForPurges: (count) => askPeersForPurges(upstream, cluster.directory, purges, count),
    logger,
  });
  await features.start({ cache, cluster, readiness: membership, workers, load, metrics, logger, dataDir });
  cluster.onRepeat = () => features.follow(cluster);
  cluster.onChange = () => {
    authenticator.follow(cluster.directory);
    upstream.peers.follow(cluster.directory);
    slices.replan(cluster.plan ?? NO_CLAIMS, cluster.config?.coloring);
    features.follow(cluster);
  };
  const routes = new Map([[HEALTH_PATH, healthRoute(membership, cluster, load, pool?.nodePurges ?? purges)]]);
  const signedRoutes = { [PURGES_PATH]: purgesRoute(purges), ...features.routes };
  for (const [path, route] of Object.entries(signedRoutes)) routes.set(path, guarded(authenticator, route));
  const handler = new RequestHandler({
    self,
    authenticator,
    cluster,
    readiness: membership,
    cache,
    templates: new Templates(slices.memory, memory),
    workers,
    load,
    routes,
    isTrustedProxy: limits.isTrustedProxy,
    stats,
    meter,
    accessLog: new AccessLog(logger, site),
    logger,
  });

  /** The saved config, plan, purges and usage, and then the slices, which the plan sorts into areas. */
  const readDisk = () =>
    Promise.all([cluster.load(), purges.load(logger), outbox.load()]).then(() => store.restore());
  // A worker that listened sooner would turn away viewers whom the others could serve.
  if (pool)
    await readDisk().then(() => pool.join({ handler, cache, cluster, readiness: membership }, limits, load));
  const { endpoint, tls, endKeepAlive, stopListening } = await startListeners(handler, limits, {
    ...options,
    certificates,
  });
  addEdgeMetrics(metrics, { stats, cache, cluster, load, limits, capacity, certificates });
  const whyNotReady = () => membership.whyNotReady() ?? admission.refusal;
  const starting = options.ops && startOps(options.ops, metrics, whyNotReady);
  const ops = await starting?.catch((error) => stopListening().then(() => Promise.reject(error)));
  if (!pool) await readDisk();

  const facts = { id, site, capacity, instance: self.instance, ...(await addressesOf(endpoint, options)) };
  const findHttpsUrl = httpsUrlFinder(options, tls);
  membership.start(() => ({ ...facts, httpsUrl: findHttpsUrl(cluster.config) }));
  const searching = searchForAddresses(facts, logger);
  // A worker is told the load of the whole node.
  const sampling = pool ? undefined : setInterval(() => load.note(limits.sample()), SAMPLE_EVERY_MS).unref();
  const stopWatching = options.ownsProcess ? watchResidentMemory(slices, memory) : undefined;
  const reporter = new Reporter(client, self, stats);
  const reportEvery = () => durationMs(cluster.config?.coloring.reportEvery ?? '1s');
  const reports = new Repeater('reporting', logger, reportEvery, () => reporter.send());
  const health = new HealthReporter({
    from: { role: 'edge', name: id, site },
    client,
    certificates: () => certificates?.pairs,
    takeOutcomes: () => [...stats.takeOutcomes(), ...upstream.origins.outcomes.take()],
    everyMs: reportEvery,
    logger,
  });
  const usage = new UsageReporter({ meter, outbox, client, reportEvery, logger });
  logger.info(
    {
      id,
      site,
      listen: formatEndpoint(endpoint),
      tls: tls && formatEndpoint(tls.endpoint),
      ops: ops && formatEndpoint(ops.endpoint),
      pid: pool && process.pid,
      sendfile: slices.warmFiles !== undefined,
    },
    pool ? 'a worker has started' : 'listening',
  );

  async function leave(hurry: AbortSignal): Promise<void> {
    await leaveDns({ membership, view: cluster, endKeepAlive, logger }, hurry);
    if (hurry.aborted) return;
    logger.info('finishing transfers');
    await Promise.race([stopListening(LAST_TRANSFERS_MS), once(hurry, 'abort')]);
  }

  async function close(): Promise<void> {
    membership.drain();
    await stopListening(CLOSING_MS);
    await pool?.close(CLOSING_MS);
    clearInterval(sampling);
    stopWatching?.();
    void searching?.stop();
    await features.close();
    upstream.close();
    slices.warmFiles?.close();
    const goodbye = Promise.allSettled([
      reports.stop().then(() => reporter.send()),
      health.close(),
      usage.stop(),
      membership.stop(),
    ]);
    await Promise.race([goodbye, sleep(CLOSING_MS, undefined, { ref: false })]);
    client.close();
    await Promise.all([goodbye, store.disk.idle(CLOSING_MS), ops?.close()]);
  }
  return { endpoint, tls: tls?.endpoint, ops: ops?.endpoint, metrics, leave, close };
}

function openStore(options: EdgeOptions, workers: Workers, maxWarmFiles: number): Store {
  const { dataDir, capacity, memory = DEFAULT_MEMORY_BYTES, logger } = options;
  return new Store({
    disk: new Disk(dataDir, logger, (hash) => workers.owns(hash)),
    purges: new Purges(dataDir, workers.slot.index > 0),
    kernel: options.sendfile === false ? undefined : loadKernel(),
    maxWarmFiles,
    capacity,
    memory,
  });
}
