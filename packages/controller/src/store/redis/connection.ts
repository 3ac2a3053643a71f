// Where Redis is, and how ioredis is to reach it.
import { isIP } from 'node:net';
import { unescape as percentDecoded } from 'node:querystring';
import type { ConnectionOptions } from 'node:tls';
import { InputError } from '@colorcdn/core';
import { type Endpoint, formatEndpoint, type Trust } from '@colorcdn/runtime';
import type { RedisOptions } from 'ioredis';
import { sentinelConnector } from './sentinels.ts';

export const TIMEOUT_MS = 2000;

export interface RedisTarget {
  /** With `sentinels`, only its scheme, user, password and database count. */
  url?: string;
  sentinels?: { endpoints: Endpoint[]; master: string; user?: string; password?: string };
  /** For a URL without one. */
  password?: string;
  trust?: Trust;
}

const RECONNECT = {
  connectTimeout: TIMEOUT_MS,
  retryStrategy: (attempt) => Math.min(100 * attempt, 500),
  disconnectTimeout: 100,
} satisfies RedisOptions;

/** For the API, whose callers are told at once that Redis is away. */
export const FAIL_FAST = {
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  // After a failover the old primary refuses writes; its name may by now lead to the new one.
  reconnectOnError: ({ message }) => /\bREADONLY\b/.test(message),
} satisfies RedisOptions;

const RECONNECT_AND_RESEND = 2;

/** For BullMQ's workers, whose commands wait for Redis to return. */
export const PATIENT = {
  maxRetriesPerRequest: null,
  // A server that has frozen or lost power closes no connection.
  socketTimeout: 2 * TIMEOUT_MS,
  // BullMQ would take such a refusal for the failure of a finished job, or ask again without a pause.
  reconnectOnError: ({ message }) =>
    /\b(?:READONLY|OOM|MISCONF|NOREPLICAS|LOADING)\b/.test(message) && RECONNECT_AND_RESEND,
} satisfies RedisOptions;

/** `place` is for messages, and holds no password. */
export function connectionTo(target: RedisTarget): { place: string; options: RedisOptions } {
  const { sentinels, trust } = target;
  const url = readUrl(target.url ?? (trust ? 'rediss://sentinels' : 'redis://sentinels'));
  if (trust && !url.isTls) throw new InputError('--redis-ca: has no use unless --redis is a rediss:// URL');
  const password = url.password || target.password;
  const tls = url.isTls ? { secureContext: trust } : undefined;
  const common = { ...RECONNECT, username: url.username, password, db: url.db };
  if (sentinels) {
    const options = { ...common, ...throughSentinels(sentinels, common, tls) };
    return { place: `Redis "${sentinels.master}" behind Sentinel`, options };
  }
  const { host, port } = url;
  // Node names no server unless it is told to, and hosted ones choose their certificate by that.
  const servername = isIP(host) ? undefined : host;
  const options = { ...common, host, port, tls: tls && { ...tls, servername } };
  return { place: `Redis at ${formatEndpoint({ host, port })}`, options };
}

function throughSentinels(
  { endpoints, master, user, password }: NonNullable<RedisTarget['sentinels']>,
  primary: { username: string; password: string | undefined },
  tls: ConnectionOptions | undefined,
): RedisOptions {
  // Sentinels have users of their own. The primary's may be one of them, or they may have just a password, or none.
  const guesses = primary.username ? [undefined, primary.username] : [undefined];
  return {
    sentinels: endpoints,
    name: master,
    Connector: sentinelConnector(user ? [user] : guesses),
    sentinelPassword: password ?? primary.password,
    tls,
    sentinelTLS: tls,
    enableTLSForSentinelMode: tls !== undefined,
    // By default ioredis waits for a frozen sentinel for ever, and goes on writing to a deposed primary.
    sentinelCommandTimeout: TIMEOUT_MS / 2,
    failoverDetector: true,
    sentinelRetryStrategy: RECONNECT.retryStrategy,
    sentinelReconnectStrategy: () => TIMEOUT_MS,
  };
}

function readUrl(text: string) {
  const url = /^rediss?:\/\/./.test(text) && URL.canParse(text) ? new URL(text) : undefined;
  if (!url || !/^\/?\d*$/.test(url.pathname) || url.search || url.hash) {
    throw new InputError(
      '--redis: must be a URL such as redis://HOST:PORT or rediss://USER@HOST:PORT/0, with any password in COLORCDN_REDIS_PASSWORD',
    );
  }
  return {
    isTls: url.protocol === 'rediss:',
    host: url.hostname.replace(/^\[|\]$/g, ''),
    port: Number(url.port || 6379),
    db: Number(url.pathname.slice(1)),
    username: percentDecoded(url.username),
    password: percentDecoded(url.password),
  };
}
