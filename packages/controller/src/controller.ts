import { createServer } from 'node:http';
import type { Config } from '@colorcdn/core';
import {
  addCertificateMetrics,
  Certificates,
  closeServer,
  type Endpoint,
  endKeepAlive,
  formatEndpoint,
  HealthReporter,
  type Logger,
  listen,
  nameByPort,
  readTrust,
  serveOverTls,
} from '@colorcdn/runtime';
import { acceptedTokens, type TokenOptions } from './api/accepted-tokens.ts';
import { checkToken } from './api/access.ts';
import { checkingHosts, createApp, messageClassesOf } from './api/app.ts';
import { auditor } from './api/auditor.ts';
import { serveInTurns } from './api/in-turns.ts';
import { allRoutes } from './api/routes/index.ts';
import { Housekeeping } from './background/housekeeping.ts';
import { jobRunner } from './background/job-runner.ts';
import { Backups } from './backup/backups.ts';
import { checkSchedule } from './config/schedule.ts';
import { ConfigFollower } from './config-file/follower.ts';
import type { ConfigSource } from './config-file/source.ts';
import { ControllerMetrics } from './metrics.ts';
import { assembleParts } from './parts.ts';
import { credentialsOf } from './prewarm/send-task.ts';
import { openFileStore } from './store/files/open.ts';
import type { RedisTarget } from './store/redis/connection.ts';
import { type Store, UnavailableError } from './store/store.ts';

const CLOSE_GRACE_MS = 2000;
const MAX_CONNECTIONS = 10_000;
const SERVER_LIMITS = {
  headersTimeout: 10_000,
  requestTimeout: 60_000,
  connectionsCheckingInterval: 2000,
  keepAliveTimeout: 65_000,
};

export interface ControllerOptions extends TokenOptions {
  listen: Endpoint;
  /** A folder of certificates and their keys. With it, `listen` speaks HTTPS alone. */
  tlsDir?: string;
  /** Not used with Redis. */
  dataDir: string;
  /** The config for a store that has none. */
  seed?: Config;
  /** A file that is the source of truth for the config, in place of the API. */
  configSource?: ConfigSource;
  redisUrl?: string;
  /** What a URL can't say. Sentinels need no URL. */
  redis?: Omit<RedisTarget, 'url'>;
  /** A PEM file of authorities to trust for edges, besides the public ones. */
  ca?: string;
  logger: Logger;
}

export interface Controller {
  endpoint: Endpoint;
  /** Lets callers move to another controller, unless told to `hurry`. `close` comes next. */
  leave(hurry: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** Resolves once it listens, whether or not Redis is up. */
export async function startController(options: ControllerOptions): Promise<Controller> {
  const { seed, configSource, clusterToken: cluster, logger } = options;
  if (seed) checkSchedule(seed, '--config');
  const tokens = acceptedTokens(options, logger);
  const credentials = credentialsOf(cluster, await readTrust(options.ca));
  const certificates = options.tlsDir ? await Certificates.load(options.tlsDir, logger) : undefined;
  const store = await openStore(options);
  const parts = assembleParts(store, credentials.trust, usesRedis(options));
  const follower =
    configSource && new ConfigFollower(configSource, nameByPort(options.listen.port), parts, logger);
  const metrics = new ControllerMetrics(parts, follower);
  addCertificateMetrics(metrics, 'controller', certificates);
  const housekeeping = new Housekeeping(parts, seed, logger);
  const app = createApp(
    allRoutes(parts, new Backups(parts, cluster, options.extraClusterToken), metrics, logger),
    (route) => checkToken(route, tokens, parts.limitedTokens),
    auditor(parts.audit, tokens, logger),
    metrics,
    logger,
    parts.status.inbox,
  );
  const server = createServer({ ...SERVER_LIMITS, ...messageClassesOf(app) });
  server.maxConnections = MAX_CONNECTIONS;
  if (certificates) serveOverTls(server, certificates, logger);
  serveInTurns(server, checkingHosts(app));
  let health: HealthReporter | undefined;

  async function close(): Promise<void> {
    await Promise.all([
      closeServer(server, CLOSE_GRACE_MS),
      housekeeping.stop(),
      follower?.stop(),
      health?.close(),
    ]);
    await Promise.allSettled([parts.audit.flush(), parts.status.save(Date.now())]);
    parts.silentNodes.close();
    // The store first, so that a job whose thread is ended knows to run again rather than to fail.
    await Promise.all([
      store.close(),
      parts.planningThread.close(),
      parts.readingThread.close(),
      parts.insightThread.close(),
    ]);
  }

  try {
    await parts.configuration
      .current()
      .then(() => housekeeping.seedConfig())
      .then(() => follower?.round())
      .catch(leaveToHousekeeping);
    const endpoint = await listen(server, options.listen, '--listen');
    store.jobs.work(jobRunner(parts, credentials, metrics, logger));
    housekeeping.start();
    follower?.start();
    health =
      certificates &&
      new HealthReporter({
        from: { role: 'controller', name: nameByPort(endpoint.port) },
        client: { upload: async (_path, report) => parts.status.inbox.add(report) },
        certificates: () => certificates.pairs,
        logger,
      });
    logger.info(
      {
        listen: formatEndpoint(endpoint),
        https: Boolean(certificates),
        store: usesRedis(options) ? 'redis' : 'files',
      },
      'listening',
    );
    return { endpoint, leave: (hurry) => endKeepAlive(server, hurry), close };
  } catch (error) {
    await close();
    throw error;
  }
}

const usesRedis = ({ redisUrl, redis }: ControllerOptions): boolean => Boolean(redisUrl ?? redis?.sentinels);

async function openStore(options: ControllerOptions): Promise<Store> {
  const { dataDir, redisUrl, redis, logger } = options;
  if (!usesRedis(options)) return openFileStore(dataDir);
  // Loaded only when needed: BullMQ and ioredis slow down every start.
  const { openRedisStore } = await import('./store/redis/open.ts');
  return openRedisStore({ ...redis, url: redisUrl }, logger);
}

function leaveToHousekeeping(error: unknown): void {
  if (!(error instanceof UnavailableError)) throw error;
}
