import { once } from 'node:events';
import { InputError, messageOf, quote } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { Redis, type RedisOptions } from 'ioredis';
import { STORE_FORMAT, UnavailableError } from '../store.ts';

export const KEY_PREFIX = 'colorcdn';
export const keyOf = (name: string): string => `${KEY_PREFIX}:${name}`;

const TIMEOUT_MS = 2000;
const FIRST_CONTACT_MS = 1000;

const RECONNECT = {
  connectTimeout: TIMEOUT_MS,
  retryStrategy: (attempt: number) => Math.min(100 * attempt, 500),
  // After a failover the old primary refuses writes; its name may by now lead to the new one.
  reconnectOnError: (error: Error) => error.message.startsWith('READONLY'),
  disconnectTimeout: 100,
} satisfies RedisOptions;

const FAIL_FAST = {
  enableOfflineQueue: false,
  maxRetriesPerRequest: 0,
  autoResendUnfulfilledCommands: false,
  commandTimeout: TIMEOUT_MS,
  socketTimeout: 2 * TIMEOUT_MS,
} satisfies RedisOptions;

const CLAIM_FORMAT = `redis.call('SETNX', KEYS[1], ARGV[1]) return redis.call('GET', KEYS[1])`;

/** A connection that keeps trying to connect, and whose calls fail at once while it can't. */
export class RedisLink {
  readonly client: Redis;
  readonly #url: string;
  /** The URL may hold a password, so messages name only this. */
  readonly #place: string;
  #fault: string | undefined;
  #formatChecked: Promise<void> | undefined;

  constructor(url: string, logger: Logger) {
    if (!/^rediss?:\/\//.test(url) || !URL.canParse(url) || !/^\/?\d*$/.test(new URL(url).pathname)) {
      throw new InputError(
        '--redis: must be a URL such as redis://HOST:PORT or rediss://:PASSWORD@HOST:PORT/0',
      );
    }
    this.#url = url;
    this.#place = `Redis at ${new URL(url).host}`;
    this.client = new Redis(url, { ...RECONNECT, ...FAIL_FAST });
    this.client.on('error', (error) => {
      this.#fault = messageOf(error);
    });
    this.client.on('ready', () => {
      this.#fault = this.#formatChecked = undefined;
      logger.info(`connected to ${this.#place}`);
      void this.#warnOfEviction(logger);
    });
  }

  /** Gives Redis a moment to answer. Rejects only if it does, with state that this release can't read. */
  async firstContact(): Promise<void> {
    try {
      await once(this.client, 'ready', { signal: AbortSignal.timeout(FIRST_CONTACT_MS) });
      await this.#checkFormat();
    } catch (error) {
      if (error instanceof InputError) throw new InputError(`--redis: ${this.#place}: ${error.message}`);
    }
  }

  async call<Result>(commands: (redis: Redis) => Promise<Result>): Promise<Result> {
    try {
      if (this.client.status !== 'ready') throw new Error(this.#fault ?? 'not connected');
      await this.#checkFormat();
      return await commands(this.client);
    } catch (cause) {
      // ioredis words a lost connection as advice on its own options.
      const lost = cause instanceof Error && cause.name === 'MaxRetriesPerRequestError';
      const reason = lost ? (this.#fault ?? 'the connection was lost') : messageOf(cause);
      throw new UnavailableError(`${this.#place}: ${reason}`, { cause });
    }
  }

  /** Runs Lua atomically. The caller states the type of its result. */
  script<Result>(lua: string, keys: string[], args: (string | number | Buffer)[] = []): Promise<Result> {
    return this.call((redis) => redis.eval(lua, keys.length, ...keys, ...args) as Promise<Result>);
  }

  /** A connection whose commands wait for Redis to return, as BullMQ's workers need. The caller closes it. */
  patientClient(): Redis {
    return new Redis(this.#url, { ...RECONNECT, maxRetriesPerRequest: null }).on('error', () => {});
  }

  close(): void {
    this.client.disconnect();
  }

  /** BullMQ makes this check only with its version check, which is off. Some hosted servers refuse INFO. */
  async #warnOfEviction(logger: Logger): Promise<void> {
    const info = await this.client.info('memory').catch(() => '');
    const policy = /^maxmemory_policy:(\S+)/m.exec(info)?.[1];
    if (policy && policy !== 'noeviction') {
      logger.warn(`${this.#place} may drop state: its maxmemory-policy is ${policy}, not noeviction`);
    }
  }

  #checkFormat(): Promise<void> {
    this.#formatChecked ??= this.#readFormat().catch((error) => {
      this.#formatChecked = undefined;
      throw error;
    });
    return this.#formatChecked;
  }

  async #readFormat(): Promise<void> {
    const format = String(await this.client.eval(CLAIM_FORMAT, 1, keyOf('format'), STORE_FORMAT));
    if (format === String(STORE_FORMAT)) return;
    throw new InputError(`the state has format ${quote(format)}, and this release reads ${STORE_FORMAT}`);
  }
}
