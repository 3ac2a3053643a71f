import { MAX_PURGES_PER_HEARTBEAT } from '@colorcdn/core';
import type { PurgeLog } from '../store.ts';
import { keyOf, type RedisLink, script } from './link.ts';

const KEYS = [keyOf('purges'), keyOf('purge-floor')];

// Choosing the seq and adding the entry in one step is what makes purges appear in order.
const APPEND = `
  local last = redis.call('ZREVRANGE', KEYS[1], 0, 0, 'WITHSCORES')[2] or 0
  local seq = math.max(tonumber(ARGV[2]), last + 1)
  redis.call('ZADD', KEYS[1], seq, string.format('{"seq":%.0f,%s', seq, string.sub(ARGV[1], 2)))
  if redis.call('ZCARD', KEYS[1]) > tonumber(ARGV[3]) then
    redis.call('SET', KEYS[2], redis.call('ZPOPMIN', KEYS[1])[2])
  end
  return seq`;

const READ_AFTER = `
  local purges = redis.call('ZRANGEBYSCORE', KEYS[1], '(' .. ARGV[1], '+inf', 'LIMIT', 0, ARGV[2])
  return { purges, redis.call('GET', KEYS[2]) or '0' }`;

export function redisPurges(link: RedisLink, maxLength: number): PurgeLog {
  return {
    append: (request, now) => link.script<number>(APPEND, KEYS, [JSON.stringify(request), now, maxLength]),
    async after(seq, limit) {
      const read = script<[string[], string]>(READ_AFTER, KEYS, [seq, limit]);
      const [purges, floor] = await (limit > MAX_PURGES_PER_HEARTBEAT
        ? link.bulk(read)
        : link.share(`purges ${seq} ${limit}`, read));
      return { purges: purges.map((json) => JSON.parse(json)), floor: Number(floor) };
    },
  };
}
