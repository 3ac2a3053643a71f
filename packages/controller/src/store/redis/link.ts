import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { InputError, messageOf, quote } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import { Redis, type RedisOptions } from 'ioredis';
import { STORE_FORMAT, UnavailableError } from '../store.ts';
import { connectionTo, FAIL_FAST, PATIENT, type RedisTarget, TIMEOUT_MS } from './connection.ts';
import { dropWhenSilent } from './silence.ts';
import { APPEND_PIECE, type Argument, fitsOnePiece, PIECE_BYTES, pack, READ_UPLOAD } from './upload.ts';

export const KEY_PREFIX = 'colorcdn';
export const keyOf = (name: string): string => `${KEY_PREFIX}:${name}`;

const FIRST_CONTACT_MS = 1000;

const CLAIM_FORMAT = `redis.call('SETNX', KEYS[1], ARGV[1]) return redis.call('GET', KEYS[1])`;

type Commands<Result> = (redis: Redis) => Promise<Result>;

/** Lua, which runs atomically. The caller states the type of its result. */
export function script<Result>(lua: string, keys: string[], args: Argument[] = []): Commands<Result> {
  return (redis) => redis.eval(lua, keys.length, ...keys, ...args) as Promise<Result>;
}

/** Keeps trying to connect, and its calls fail at once while it can't. They time out on silence, whatever their size. */
export class RedisLink {
  readonly client: Redis;
  /** For large values, so that heartbeats don't queue behind them. */
  readonly #bulkClient: Redis;
  readonly #options: RedisOptions;
  readonly #place: string;
  #fault: string | undefined;
  #formatChecked: Promise<void> | undefined;
  #batch: Promise<void> | undefined;
  /** The shared calls of that batch. */
  readonly #unsent = new Map<string, Promise<unknown>>();

  constructor(target: RedisTarget, logger: Logger) {
    const { place, options } = connectionTo(target);
    this.#options = options;
    this.#place = place;
    this.client = this.extraClient();
    this.#bulkClient = this.extraClient();
    // The first error of an attempt is the cause, and any later ones follow from it.
    let isExplained = false;
    this.client.on('connecting', () => {
      isExplained = false;
    });
    this.client.on('error', (error) => {
      if (!isExplained) this.#fault = faultOf(error);
      isExplained = true;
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

  /** The calls of one turn of the event loop go out in one write, so that Redis wakes once for them. */
  async call<Result>(commands: Commands<Result>): Promise<Result> {
    this.#batch ??= this.#nextBatch();
    await this.#batch;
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

  /**
   * A call that every heartbeat makes. Those who ask the same `question` in one turn share it. It is sent after the last
   * of them has asked, so none gets an answer older than its question.
   */
  share<Result>(question: string, commands: Commands<Result>): Promise<Result> {
    const answer = this.#unsent.get(question) ?? this.call(commands);
    this.#unsent.set(question, answer);
    return answer as Promise<Result>;
  }

  /** A call that may move megabytes. */
  bulk<Result>(commands: Commands<Result>): Promise<Result> {
    return this.call((redis) => commands(this.#bulkClient.status === 'ready' ? this.#bulkClient : redis));
  }

  /** Its keys and arguments may be of any size. */
  async script<Result>(lua: string, keys: string[], args: Argument[] = []): Promise<Result> {
    const input = [...keys, ...args];
    if (fitsOnePiece(input)) return this.call(script(lua, keys, args));
    const [upload, packed] = [keyOf(`upload:${randomUUID()}`), pack(input)];
    try {
      for (let at = 0; at < packed.length; at += PIECE_BYTES)
        await this.bulk(script(APPEND_PIECE, [upload], [packed.subarray(at, at + PIECE_BYTES)]));
      return await this.call(script(READ_UPLOAD + lua, [upload], [packed.length, keys.length]));
    } catch (error) {
      // A Redis that is out of memory needs the room back.
      this.call((redis) => redis.del(upload)).catch(() => {});
      throw error;
    }
  }

  /** A connection whose commands fail at once while Redis is away. The caller closes it. */
  extraClient(): Redis {
    return dropWhenSilent(keepToDatabase(new Redis({ ...this.#options, ...FAIL_FAST })), TIMEOUT_MS);
  }

  /** A connection whose commands wait for Redis to return, as BullMQ's workers need. The caller closes it. */
  patientClient(): Redis {
    return keepToDatabase(new Redis({ ...this.#options, ...PATIENT }));
  }

  close(): void {
    this.client.disconnect();
    this.#bulkClient.disconnect();
  }

  async #nextBatch(): Promise<void> {
    await nextTurn();
    this.#batch = undefined;
    this.#unsent.clear();
    if (this.client.status !== 'ready') return;
    const { stream } = this.client;
    stream.cork();
    // That is after the promises of all the batch's calls have run on.
    process.nextTick(() => stream.uncork());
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

/** When Redis refuses the database's number, ioredis carries on in database 0, which may be another CDN's. */
function keepToDatabase(client: Redis): Redis {
  return client.on('error', (error: Error & { command?: { name: string } }) => {
    if (error.command?.name === 'select') client.disconnect(true);
  });
}

function faultOf(error: Error): string {
  const message = messageOf(error);
  // A server that doesn't know a command repeats its arguments, which may be the password.
  if (message.includes('with args beginning with')) return message.replace(/, with args.*/s, '');
  if (/^(?:NOAUTH|WRONGPASS)/.test(message))
    return `${message.split(' ')[0]}: check COLORCDN_REDIS_PASSWORD, and any user or password in --redis`;
  // Without the changing delay, so that an outage is logged once.
  return message.replace(
    /^All sentinels are unreachable\. Retrying from scratch after \d+ms/,
    'no sentinel names a primary; check --redis-sentinels and --redis-master',
  );
}
