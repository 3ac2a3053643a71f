import type { NodeRecord, NodeTable } from '../store.ts';
import { keyOf, type RedisLink, script } from './link.ts';

const NODES = keyOf('nodes');

// On Redis's own time, so that the controllers' clocks need not agree.
const READ_CLOCK = `
  local time = redis.call('TIME')
  local now = time[1] * 1000 + math.floor(time[2] / 1000)
  local last = redis.call('HGET', KEYS[1], 'readAt') or now
  redis.call('HSET', KEYS[1], 'readAt', now)
  return redis.call('HINCRBY', KEYS[1], 'clock', math.max(0, math.min(now - last, tonumber(ARGV[1]))))`;

const recordOf = (json: string): NodeRecord => JSON.parse(json);

export function redisNodes(link: RedisLink): NodeTable {
  return {
    clock: (maxStepMs) =>
      link.share(`clock ${maxStepMs}`, script<number>(READ_CLOCK, [keyOf('clock')], [maxStepMs])),
    async get(id) {
      const json = await link.call((redis) => redis.hget(NODES, id));
      return json === null ? undefined : recordOf(json);
    },
    all: async () => (await link.call((redis) => redis.hvals(NODES))).map(recordOf),
    size: () => link.call((redis) => redis.hlen(NODES)),
    async put(record) {
      await link.call((redis) => redis.hset(NODES, record.id, JSON.stringify(record)));
    },
    async remove(id) {
      await link.call((redis) => redis.hdel(NODES, id));
    },
  };
}
