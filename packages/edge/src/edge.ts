import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { durationMs } from '@colorcdn/core';
import {
  ControllerClient,
  closeServer,
  type Endpoint,
  formatEndpoint,
  type Logger,
  listen,
  type Metrics,
  prepareDataDir,
  Repeater,
  readTrust,
  startOps,
  type Trust,
} from '@colorcdn/runtime';
import { type AddressOptions, addressesOf, searchForAddresses } from './cluster/addresses.ts';
import { leaveDns } from './cluster/departure.ts';
import { Identity } from './cluster/identity.ts';
import { Membership } from './cluster/membership.ts';
import { askPeersForPurges } from './cluster/purge-relay.ts';
import { Purges } from './cluster/purges.ts';
import { Reporter } from './cluster/reporter.ts';
import { Tally } from './cluster/tally.ts';
import { ClusterView } from './cluster/view.ts';
import { Fills } from './fill/fills.ts';
import { Images } from './images/images.ts';
import { LayerRecord } from './layers/record.ts';
import { createMetrics } from './metrics.ts';
import type { Parts } from './parts.ts';
import { Prefetcher } from './prefetch/prefetcher.ts';
import { Preloader } from './preload/preloader.ts';
import { Disk } from './store/disk.ts';
import { loadKernel } from './store/kernel.ts';
import { NO_CLAIMS } from './store/slices.ts';
import { Store } from './store/store.ts';
import { startTls, type TlsOptions } from './tls/listener.ts';
import { createHttp1Server } from './transport/http1.ts';
import { type LimitOptions, Limits } from './transport/limits.ts';
import { Load, SAMPLE_EVERY_MS } from './transport/load.ts';
import { Upstream } from './upstream/upstream.ts';
import type { Crew } from './workers/crew.ts';

export const DEFAULT_MEMORY_BYTES = 256 * 2 ** 20;
/** About what each holds outside the store's blocks while its viewer is slow. */
const TRANSIT_BYTES = { connection: 64 * 1024, encrypted: 128 * 1024, fetch: 192 * 1024 };
/** For each of the transfers, the last report and the last writes, when the edge closes. */
const CLOSING_MS = 2000;
/** For the transfers, when it leaves in good order. */
const LAST_TRANSFERS_MS = 30_000;

export interface EdgeOptions extends AddressOptions, LimitOptions, TlsOptions {
  controllerUrl: string;
  clusterToken: string;
  id: string;
  site: string;
  listen: Endpoint;
  dataDir: string;
  capacity: number;
  memory?: number | undefined;
  /** In bits a second. Near it, resolvers send new viewers elsewhere. */
  maxBandwidth?: number | undefined;
  /** On where the platform has it, unless this is false. */
  sendfile?: boolean | undefined;
  ops?: Endpoint | undefined;
  /** A PEM file of authorities to trust for origins, peers and the controller, besides the public ones. */
  ca?: string | undefined;
  logger: Logger;
}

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
export async function startEdge(options: EdgeOptions, crew?: Crew): Promise<Edge> {
  const { id, site, capacity, logger } = options;
  await prepareDataDir(options.dataDir);
  const trust = await readTrust(options.ca);
  const client = new ControllerClient(options.controllerUrl, options.clusterToken, trust);
  const parts = assemble(options, client, trust, crew);
  const { self, view, membership, purges, store, disk, upstream } = parts;

  const limits = new Limits(options);
  const { memory } = store.slices;
  const perConnection = options.tlsListen ? TRANSIT_BYTES.encrypted : TRANSIT_BYTES.connection;
  memory.bytesInTransit = () => limits.connections * perConnection + upstream.requests * TRANSIT_BYTES.fetch;
  const readDisk = () =>
    Promise.all([view.load(), purges.load(logger)]).then(() =>
      store.restore(view.config?.services.find(({ layers }) => layers)?.layers?.allocation),
    );
  // A worker that listened sooner would turn away viewers whom the others could serve.
  if (crew) await readDisk().then(() => crew.join(parts, limits));
  const server = createHttp1Server(parts, limits);
  const endpoint = await listen(server, options.listen, '--listen');
  const tls = await startTls(parts, limits, server, options).catch((error) =>
    closeServer(server).then(() => Promise.reject(error)),
  );
  const stopListening = (graceMs = 0) => Promise.all([closeServer(server, graceMs), tls?.close(graceMs)]);
  const metrics = createMetrics(parts, capacity, limits, tls?.certificates);
  const starting = options.ops && startOps(options.ops, metrics, () => membership.whyNotReady());
  const ops = await starting?.catch((error) => stopListening().then(() => Promise.reject(error)));

  if (!crew) await readDisk();
  const facts = { id, site, capacity, instance: self.instance, ...(await addressesOf(endpoint, options)) };
  membership.start(facts);
  const searching = searchForAddresses(facts, logger);
  const sampling = setInterval(() => {
    // A worker is told the load of the whole node.
    if (!crew) parts.load.note(limits.sample());
    memory.makeRoom(0);
  }, SAMPLE_EVERY_MS).unref();
  const reporter = new Reporter(client, self, parts.tally);
  const reportEvery = () => durationMs(view.config?.coloring.reportEvery ?? '1s');
  const reports = new Repeater('reporting', logger, reportEvery, () => reporter.send());
  logger.info(
    {
      id,
      site,
      listen: formatEndpoint(endpoint),
      tls: tls && formatEndpoint(tls.endpoint),
      ops: ops && formatEndpoint(ops.endpoint),
      pid: crew && process.pid,
      sendfile: store.slices.warmFiles !== undefined,
    },
    crew ? 'a worker has started' : 'listening',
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
    await crew?.close(CLOSING_MS);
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

function assemble(
  options: EdgeOptions,
  client: ControllerClient,
  trust: Trust,
  crew: Crew | undefined,
): Parts {
  const { dataDir, capacity, memory = DEFAULT_MEMORY_BYTES, logger } = options;
  const self = new Identity(options.id, options.site, options.clusterToken, crew?.instance);
  const readOnly = crew !== undefined && crew.seat.index > 0;
  const view = new ClusterView(self, { client, dataDir, logger, readOnly });
  const purges = new Purges(dataDir, readOnly);
  const tally = new Tally();
  const disk = new Disk(dataDir, logger, crew && ((hash) => crew.owns(hash)));
  const kernel = options.sendfile === false ? undefined : loadKernel();
  const store = new Store({ disk, capacity, memory, kernel, isPurged: (head) => purges.covers(head) });
  const upstream = new Upstream(self, view, tally, logger, trust);
  view.onChange = () => {
    upstream.peers.follow(view.directory);
    if (view.config?.services.some(({ prefetch }) => prefetch))
      parts.prefetcher ??= new Prefetcher(parts, dataDir);
    store.slices.replan(view.plan ?? NO_CLAIMS, view.config?.coloring);
    if (view.config?.coloring.preloadRate && !readOnly) parts.preloader ??= new Preloader(parts);
    parts.preloader?.follow();
  };
  view.onRepeat = () => parts.preloader?.follow();
  const membership = new Membership({
    client: crew ?? client,
    view,
    purges,
    askPeersForPurges: (count) => askPeersForPurges(parts, count),
    logger,
  });
  const load = new Load(options.maxBandwidth);
  const parts: Parts = {
    self,
    view,
    membership,
    purges,
    tally,
    disk,
    store,
    fills: new Fills(),
    layers: new LayerRecord(),
    images: new Images(store),
    upstream,
    load,
    crew,
    logger,
  };
  return parts;
}
