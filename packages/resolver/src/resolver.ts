import { httpUrlSchema, parseInput } from '@colorcdn/core';
import {
  ControllerClient,
  type Endpoint,
  type Logger,
  prepareDataDir,
  readTrust,
  startOps,
} from '@colorcdn/runtime';
import { ClusterView } from './cluster/cluster-view.ts';
import { createResponder } from './dns/responder.ts';
import { listenDns } from './dns/server.ts';
import { listenHttp } from './http/server.ts';
import { Counts, createMetrics } from './metrics.ts';
import { Router } from './router.ts';

export interface ResolverOptions {
  controllerUrl: string;
  dns: Endpoint;
  http: Endpoint;
  dataDir: string;
  ops?: Endpoint;
  /** A PEM file of authorities to trust for edges, besides the public ones. */
  ca?: string;
  clusterToken: string;
  logger: Logger;
}

export interface Resolver {
  dns: Endpoint;
  http: Endpoint;
  ops?: Endpoint;
  close(): Promise<void>;
}

/** Resolves once it listens, whether or not the controller is up. Leaves nothing open if it can't. */
export async function startResolver(options: ResolverOptions): Promise<Resolver> {
  const { dataDir, logger } = options;
  const controllerUrl = parseInput(httpUrlSchema, options.controllerUrl, '--controller');
  await prepareDataDir(dataDir);
  const router = new Router(options.dns.host, logger);
  const counts = new Counts();
  const client = new ControllerClient(controllerUrl, options.clusterToken);
  const cluster = new ClusterView({ client, dataDir, logger }, router, await readTrust(options.ca));

  const open: { close(): Promise<void> }[] = [cluster];
  const close = async () => {
    await Promise.all(open.splice(0).map((part) => part.close()));
  };
  try {
    await cluster.start();
    const dns = await listenDns(options.dns, createResponder(router, counts, logger), logger);
    open.push(dns);
    const http = await listenHttp(options.http, router, counts, logger);
    open.push(http);
    const metrics = createMetrics(counts, router, cluster);
    const ops = options.ops && (await startOps(options.ops, metrics, () => router.whyNotReady()));
    if (ops) open.push(ops);
    const endpoints = { dns: dns.endpoint, http: http.endpoint, ops: ops?.endpoint };
    logger.info(endpoints, 'listening');
    return { ...endpoints, close };
  } catch (error) {
    await close();
    throw error;
  }
}
