// A service's day is one string, with the bytes and requests of each interval as two big-endian doubles. A hash would
// take ten times the room.
import {
  dayOf,
  INTERVALS_PER_DAY,
  intervalInDay,
  MAX_SERVICES_PER_DAY,
  MAX_USAGE_SENDERS,
  type ServiceDay,
  type UsageTable,
} from '../usage.ts';
import { keyOf, type RedisLink } from './link.ts';
import type { Argument } from './upload.ts';

const DAYS = keyOf('usage-days');
const SEQUENCES = keyOf('usage-sequences');
const HEARD = keyOf('usage-heard');
const INTERVAL_BYTES = 16;
const DAY_BYTES = INTERVALS_PER_DAY * INTERVAL_BYTES;
/** Redis does nothing else while a script runs. */
const SERVICES_PER_CALL = 50;
const SENDERS_PER_CALL = 1000;

const servicesKey = (day: string) => keyOf(`usage:${day}`);
const countsKey = (day: string, service: string) => keyOf(`usage:${day}:${service}`);

const FUNCTIONS = `
  local days, sequences, heard = unpack(KEYS, 1, 3)

  local function advance(sender, sequence, now)
    if tonumber(sequence) <= tonumber(redis.call('HGET', sequences, sender) or 0) then return false end
    redis.call('HSET', sequences, sender, sequence)
    redis.call('ZADD', heard, now, sender)
    if redis.call('ZCARD', heard) > ${MAX_USAGE_SENDERS} then
      redis.call('HDEL', sequences, redis.call('ZPOPMIN', heard)[1])
    end
    return true
  end

  local function open(services, counts, day, service)
    if redis.call('EXISTS', counts) == 1 then return true end
    if redis.call('SCARD', services) >= ${MAX_SERVICES_PER_DAY} then return false end
    redis.call('SADD', days, day)
    redis.call('SADD', services, service)
    redis.call('SETRANGE', counts, ${DAY_BYTES - 1}, string.char(0))
    return true
  end`;

// Each row has two keys and five arguments.
const ADD = `${FUNCTIONS}
  if not advance(unpack(ARGV, 1, 3)) then return 0 end
  for row = 0, (#KEYS - 3) / 2 - 1 do
    local services, counts = unpack(KEYS, 4 + 2 * row, 5 + 2 * row)
    local day, service, offset, moreBytes, moreRequests = unpack(ARGV, 4 + 5 * row, 8 + 5 * row)
    if open(services, counts, day, service) then
      local bytes, requests = struct.unpack('>dd', redis.call('GETRANGE', counts, offset, offset + 15))
      redis.call('SETRANGE', counts, offset, struct.pack('>dd', bytes + moreBytes, requests + moreRequests))
    end
  end
  return 1`;

// Each service has one key and two arguments.
const RAISE = `${FUNCTIONS}
  for at = 1, #KEYS - 4 do
    local counts, service, given = KEYS[4 + at], ARGV[2 * at], ARGV[2 * at + 1]
    if open(KEYS[4], counts, ARGV[1], service) then
      local held, higher = redis.call('GET', counts), {}
      for offset = 1, ${DAY_BYTES}, 8 do
        local a, b = struct.unpack('>d', held, offset), (struct.unpack('>d', given, offset))
        higher[#higher + 1] = struct.pack('>d', math.max(a, b))
      end
      redis.call('SET', counts, table.concat(higher))
    end
  end`;

const RAISE_SEQUENCES = `${FUNCTIONS}
  for at = 2, #ARGV, 2 do advance(ARGV[at], ARGV[at + 1], ARGV[1]) end`;

export function redisUsage(link: RedisLink): UsageTable {
  const run = (lua: string, keys: string[], args: Argument[]) =>
    link.script(lua, [DAYS, SEQUENCES, HEARD, ...keys], args);
  const servicesOf = (day: string) => link.call((redis) => redis.smembers(servicesKey(day)));
  return {
    async add({ sender, sequence, rows }) {
      const keys = rows.flatMap(({ at, service }) => [servicesKey(dayOf(at)), countsKey(dayOf(at), service)]);
      const args = rows.flatMap(({ at, service, bytes, requests }) => [
        dayOf(at),
        service,
        intervalInDay(at) * INTERVAL_BYTES,
        bytes,
        requests,
      ]);
      return (await run(ADD, keys, [sender, sequence, Date.now(), ...args])) === 1;
    },
    days: async () => (await link.call((redis) => redis.smembers(DAYS))).sort(),
    async read(day, wanted) {
      const services = wanted ?? (await servicesOf(day));
      if (services.length === 0) return [];
      const found = await link.bulk((redis) => redis.mgetBuffer(services.map((id) => countsKey(day, id))));
      return services.flatMap((service, at) => (found[at] ? decode(service, found[at]) : []));
    },
    async sequences() {
      const [senders, sequences] = await link.bulk((redis) =>
        Promise.all([redis.zrangebyscore(HEARD, '-inf', '+inf'), redis.hgetall(SEQUENCES)]),
      );
      return senders.map((sender) => [sender, Number(sequences[sender] ?? 0)]);
    },
    async raise(day, services) {
      for (const some of inChunks(services, SERVICES_PER_CALL)) {
        const keys = [servicesKey(day), ...some.map(({ service }) => countsKey(day, service))];
        await run(RAISE, keys, [day, ...some.flatMap((each) => [each.service, encode(each)])]);
      }
    },
    async raiseSequences(sequences) {
      for (const some of inChunks(sequences, SENDERS_PER_CALL))
        await run(RAISE_SEQUENCES, [], [Date.now(), ...some.flat()]);
    },
    async remove(day) {
      const keys = (await servicesOf(day)).map((service) => countsKey(day, service));
      await link.call((redis) => redis.del(servicesKey(day), ...keys));
      await link.call((redis) => redis.srem(DAYS, day));
    },
  };
}

function* inChunks<Item>(items: Item[], size: number): Generator<Item[]> {
  for (let at = 0; at < items.length; at += size) yield items.slice(at, at + size);
}

function decode(service: string, counts: Buffer): ServiceDay {
  const series = (offset: number) =>
    Array.from({ length: INTERVALS_PER_DAY }, (_, at) => counts.readDoubleBE(at * INTERVAL_BYTES + offset));
  return { service, bytes: series(0), requests: series(8) };
}

function encode({ bytes, requests }: ServiceDay): Buffer {
  const counts = Buffer.alloc(DAY_BYTES);
  for (const [at, count] of bytes.entries()) counts.writeDoubleBE(count, at * INTERVAL_BYTES);
  for (const [at, count] of requests.entries()) counts.writeDoubleBE(count, at * INTERVAL_BYTES + 8);
  return counts;
}
