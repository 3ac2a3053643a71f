import { httpUrlSchema, InputError, parseInput } from '@colorcdn/core';
import {
  addCertificateMetrics,
  Certificates,
  ControllerClient,
  type Endpoint,
  HealthReporter,
  type Logger,
  MirroredCertificates,
  nameByPort,
  type ProxyOptions,
  prepareDataDir,
  readTrust,
  startOps,
} from '@colorcdn/runtime';
import { ClusterView } from './cluster/cluster-view.ts';
import { loadKernel } from './dns/kernel.ts';
import { listenDns } from './dns/server.ts';
import { GeoDatabaseFile } from './geo/database-file.ts';
import { readGeofeed } from './geo/geofeed.ts';
import { readMaxmind } from './geo/maxmind.ts';
import { listenHttp } from './http/server.ts';
import { AnswerCounts, createMetrics } from './metrics.ts';
import { createResponder } from './nameserver/responder.ts';
import { Router } from './router.ts';

export interface ResolverOptions extends ProxyOptions {
  controllerUrl: string;
  dns: Endpoint;
  http: Endpoint;
  /** Serves what `http` does, with the certificates in `tlsDir` and those that come by ACME. */
  https?: Endpoint;
  tlsDir?: string;
  dataDir: string;
  ops?: Endpoint;
  /** A PEM file of authorities to trust for edges and the controller, besides the public ones. */
  ca?: string;
  /** Files that place the clients outside every site's networks, in this order. */
  geofeed?: string;
  maxmind?: string;
  /** Read and send UDP in batches, where the system allows. On by default. */
  batchUdp?: boolean | undefined;
  clusterToken: string;
  logger: Logger;
}

export interface Resolver {
  dns: Endpoint;
  http: Endpoint;
  https?: Endpoint;
  ops?: Endpoint;
  /** Lets HTTP clients move to another resolver, unless told to `hurry`. `close` comes next. */
  leave(hurry: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** Resolves once it listens, whether or not the controller is up. Leaves nothing open if it can't. */
export async function startResolver(options: ResolverOptions): Promise<Resolver> {
  const { dataDir, logger } = options;
  const controllerUrl = parseInput(httpUrlSchema, options.controllerUrl, '--controller');
  if (options.tlsDir && !options.https) throw new InputError('--tls-dir needs --https');
  const certificates = options.https && (await Certificates.load(options.tlsDir, logger));
  await prepareDataDir(dataDir);
  const geoDatabases: GeoDatabaseFile[] = [];
  if (options.geofeed)
    geoDatabases.push(new GeoDatabaseFile('geofeed', options.geofeed, readGeofeed, logger));
  if (options.maxmind)
    geoDatabases.push(new GeoDatabaseFile('maxmind', options.maxmind, readMaxmind, logger));
  const router = new Router(options.dns.host, logger, geoDatabases, options);
  const counts = new AnswerCounts();
  const trust = await readTrust(options.ca);
  const client = new ControllerClient(controllerUrl, options.clusterToken, trust, 'resolver');
  const mirroring = { client, dataDir, logger };
  const issued = certificates && new MirroredCertificates(mirroring, options.clusterToken, certificates);
  const cluster = new ClusterView(mirroring, router, trust, issued);

  const open: { close(): Promise<void> }[] = [cluster, ...geoDatabases];
  const close = async () => {
    await Promise.all(open.splice(0).map((part) => part.close()));
  };
  try {
    for (const geoDatabase of geoDatabases) await geoDatabase.start();
    await cluster.start();
    const kernel = options.batchUdp === false ? undefined : loadKernel();
    const dns = await listenDns(options.dns, createResponder(router, counts, logger), logger, kernel);
    open.push(dns);
    const http = await listenHttp(options.http, router, counts, logger);
    open.push(http);
    const https = options.https && (await listenHttp(options.https, router, counts, logger, certificates));
    if (https) {
      const from = { role: 'resolver', name: nameByPort(https.endpoint.port) } as const;
      open.push(https, new HealthReporter({ from, client, certificates: () => certificates?.pairs, logger }));
    }
    const metrics = createMetrics(counts, router, cluster, geoDatabases);
    addCertificateMetrics(metrics, 'resolver', certificates);
    const ops = options.ops && (await startOps(options.ops, metrics, () => router.whyNotReady()));
    if (ops) open.push(ops);
    const endpoints = { dns: dns.endpoint, http: http.endpoint, https: https?.endpoint, ops: ops?.endpoint };
    logger.info({ ...endpoints, batchUdp: dns.isBatched }, 'listening');
    const leave = async (hurry: AbortSignal) =>
      void (await Promise.all([http.leave(hurry), https?.leave(hurry)]));
    return { ...endpoints, leave, close };
  } catch (error) {
    await close();
    throw error;
  }
}
