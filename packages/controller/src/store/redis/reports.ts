import { noTraffic, type Traffic } from '@colorcdn/core';
import { type ReportLog, weightOf } from '../store.ts';
import { COUNTERS } from '../traffic.ts';
import { keyOf, type RedisLink } from './link.ts';

const WAITING = keyOf('reports');
const STATE = keyOf('reports-state');
const TRAFFIC = keyOf('traffic');
const REMEMBER_SENDER_SECONDS = 24 * 3600;

// A waiting entry is "POSITION WEIGHT COUNTS", and a traffic field is "COUNTER ROW".
const ADD = `
  local sender, waiting, state, traffic = unpack(KEYS)
  local sequence, ttl, now, weight, counts = unpack(ARGV, 1, 5)
  if tonumber(sequence) <= tonumber(redis.call('GET', sender) or 0) then return 0 end
  redis.call('SET', sender, sequence, 'EX', ttl)
  local position = math.max(tonumber(now), (redis.call('HGET', state, 'position') or 0) + 1)
  redis.call('HSET', state, 'position', position)
  redis.call('HINCRBY', state, 'backlog', weight)
  redis.call('RPUSH', waiting, string.format('%.0f %s ', position, weight) .. counts)
  for at = 6, #ARGV, 2 do redis.call('HINCRBYFLOAT', traffic, ARGV[at], ARGV[at + 1]) end
  return 1`;

const DISCARD = `
  while true do
    local position, weight = string.match(redis.call('LINDEX', KEYS[1], 0) or '', '^(%d+) (%d+)')
    if not position or tonumber(position) > tonumber(ARGV[1]) then return end
    redis.call('LPOP', KEYS[1])
    redis.call('HINCRBY', KEYS[2], 'backlog', '-' .. weight)
  end`;

export function redisReports(link: RedisLink): ReportLog {
  return {
    async add({ sender, sequence, traffic, counts }) {
      const keys = [keyOf(`sender:${sender}`), WAITING, STATE, TRAFFIC];
      const increments = Object.entries(traffic).flatMap(([row, sums]) =>
        COUNTERS.flatMap((counter) => [`${counter} ${row}`, sums[counter]]),
      );
      const args = [sequence, REMEMBER_SENDER_SECONDS, Date.now(), weightOf(counts), counts, ...increments];
      return (await link.script(ADD, keys, args)) === 1;
    },
    traffic: async () => trafficRows(await link.call((redis) => redis.hgetall(TRAFFIC))),
    async removeTraffic(row) {
      await link.call((redis) => redis.hdel(TRAFFIC, ...COUNTERS.map((counter) => `${counter} ${row}`)));
    },
    async waiting() {
      const entries = await link.bulk((redis) => redis.lrange(WAITING, 0, -1));
      return entries.map((entry) => {
        const [position, , counts = ''] = entry.split(' ');
        return { position: Number(position), counts };
      });
    },
    backlog: async () => Number(await link.call((redis) => redis.hget(STATE, 'backlog'))),
    async discardThrough(position) {
      await link.script(DISCARD, [WAITING, STATE], [position]);
    },
  };
}

function trafficRows(fields: Record<string, string>): Map<string, Traffic> {
  const rows = new Map<string, Traffic>();
  for (const [field, sum] of Object.entries(fields)) {
    const [counter = '', row = ''] = field.split(' ');
    rows.set(row, Object.assign(rows.get(row) ?? noTraffic(), { [counter]: Number(sum) }));
  }
  return rows;
}
