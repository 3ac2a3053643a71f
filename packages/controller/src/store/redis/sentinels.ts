import { type RedisOptions, SentinelConnector } from 'ioredis';

const REFUSAL = /\b(?:NOAUTH|WRONGPASS|NOPERM)\b/;

/**
 * Finds the primary, logging in to the sentinels as each of `users` in turn until they accept one. An undefined user is
 * the default one. It is a connector, and no listener, so that the connections which BullMQ makes by itself have it too.
 */
export function sentinelConnector(users: (string | undefined)[]): RedisOptions['Connector'] {
  return class extends SentinelConnector {
    #refusedRounds = 0;

    constructor(options: unknown) {
      super({ ...(options as RedisOptions), sentinelUsername: users[0] });
    }

    /** ioredis reports a `sentinelError` for each sentinel that fails, and an `error` when all have. */
    override connect(report: (type: string, error: Error) => void) {
      let refusal: string | undefined;
      return super.connect((type, error) => {
        if (type !== 'error') refusal ??= REFUSAL.exec(error.message)?.[0];
        if (type !== 'error' || !refusal) return report(type, error);
        this.options.sentinelUsername = users[++this.#refusedRounds % users.length];
        if (this.#refusedRounds >= users.length) report(type, refusedBySentinel(refusal));
        refusal = undefined;
      });
    }
  };
}

function refusedBySentinel(code: string): Error {
  const advice =
    code === 'NOPERM'
      ? 'allow its user SENTINEL get-master-addr-by-name and SENTINEL sentinels'
      : 'check --redis-sentinel-user and COLORCDN_REDIS_SENTINEL_PASSWORD';
  return new Error(`a sentinel answers ${code}: ${advice}`);
}
