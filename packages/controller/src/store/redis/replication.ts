// Redis answers a write before any replica has it, so a failover can undo it. This waits for a replica, where there is one.
import { randomUUID } from 'node:crypto';
import { type Logger, Repeater } from '@colorcdn/runtime';
import type { Redis } from 'ioredis';
import { keyOf, type RedisLink } from './link.ts';

/** Less than the silence after which a connection is dropped. */
const WAIT_MS = 1500;
const SURVEY_EVERY_MS = 1000;
/** A replica that has left may have been promoted, which the sentinels announce only a moment later. */
const MISSED_FOR_MS = 10_000;
const MARKER_SECONDS = 10;
/** Some hosted servers have no INFO or WAIT, and an ACL may withhold them. */
const WITHHELD = /^(?:NOPERM|ERR unknown command)/;

export class Replication {
  readonly #link: RedisLink;
  readonly #logger: Logger;
  /** WAIT blocks its connection, and heartbeats must not queue behind it. */
  readonly #waitingClient: Redis;
  readonly #surveying: Repeater;
  #round: Promise<void> | undefined;
  /** Those who come during one round share the next. */
  #nextRound: Promise<void> | undefined;
  /** The last primary that was seen with a replica. */
  #replicated: { id: string | undefined; aloneSince?: number } | undefined;
  #hasWarned = false;

  constructor(link: RedisLink, logger: Logger) {
    this.#link = link;
    this.#logger = logger;
    this.#waitingClient = link.extraClient();
    // An outage is reported by the calls that it breaks.
    const survey = async () => void (await link.call((redis) => this.#expectsReplica(redis)).catch(() => {}));
    this.#surveying = new Repeater('looking for replicas', logger, () => SURVEY_EVERY_MS, survey);
  }

  async durably<Result>(write: () => Promise<Result>): Promise<Result> {
    const connection = this.#link.client.stream;
    const result = await write();
    this.#nextRound ??= this.#runNextRound();
    await this.#nextRound;
    return this.#link.call(async ({ stream }) => {
      if (stream !== connection) throw new Error('the connection was lost');
      return result;
    });
  }

  close(): Promise<void> {
    this.#waitingClient.disconnect();
    return this.#surveying.stop();
  }

  async #runNextRound(): Promise<void> {
    await this.#round?.catch(() => {});
    this.#nextRound = undefined;
    this.#round = this.#link.call((redis) =>
      this.#confirm(redis).catch((error) => this.#excuseWithheld(error)),
    );
    return this.#round;
  }

  /** WAIT covers what came before its own connection's last write. The marker shows that both lead to one server. */
  async #confirm(redis: Redis): Promise<void> {
    if (!(await this.#expectsReplica(redis))) return;
    if (this.#waitingClient.status !== 'ready') throw new Error('not connected');
    const marker = keyOf(`marker:${randomUUID()}`);
    await redis.set(marker, '', 'EX', MARKER_SECONDS);
    const counts = await Promise.all([this.#waitingClient.del(marker), this.#waitingClient.wait(1, WAIT_MS)]);
    if (counts.includes(0)) throw new Error(`no replica has confirmed the write within ${WAIT_MS / 1000} s`);
  }

  async #expectsReplica(redis: Redis): Promise<boolean> {
    const info = await redis.info('replication');
    if (/^role:slave/m.test(info)) throw new Error('it is no longer the primary');
    const id = /^master_replid:(\w+)/m.exec(info)?.[1];
    if (info.includes('state=online')) {
      this.#replicated = { id };
      return true;
    }
    if (!this.#replicated || this.#replicated.id !== id) return false;
    this.#replicated.aloneSince ??= performance.now();
    return performance.now() - this.#replicated.aloneSince < MISSED_FOR_MS;
  }

  #excuseWithheld(error: Error): void {
    if (!WITHHELD.test(error.message)) throw error;
    if (!this.#hasWarned)
      this.#logger.warn('Redis refuses INFO or WAIT, so a failover may undo the last writes');
    this.#hasWarned = true;
  }
}
