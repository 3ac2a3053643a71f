import { InputError } from '@colorcdn/core';
import { type Endpoint, readTrust } from '@colorcdn/runtime';
import type { Command } from 'commander';
import { flag } from './flags.ts';
import { type Parser, parseEndpoint, parsePath, parseRedisUrl, refuse } from './values.ts';

export interface RedisFlags {
  redis?: string;
  redisSentinels?: Endpoint[];
  redisMaster?: string;
  redisSentinelUser?: string;
  redisCa?: string;
}

const parseSentinels: Parser<Endpoint[]> = (text, place) => {
  // The usual message would repeat the value.
  if (text.includes('@')) throw new InputError(`${place}: takes HOST:PORT,... without a user or password`);
  return text.split(',').map((each) => parseEndpoint(each.trim(), place));
};

const parseName: Parser<string> = (text, place) =>
  /^[\x21-\x7e]{1,256}$/.test(text) ? text : refuse(text, place, 'a name without spaces');

export function addRedisFlags(command: Command): Command {
  return command
    .addOption(
      flag('--redis <URL>', 'keep state and jobs in this redis:// or rediss:// server', parseRedisUrl),
    )
    .addOption(
      flag('--redis-sentinels <HOST:PORT,...>', 'find that server through these sentinels', parseSentinels),
    )
    .addOption(flag('--redis-master <NAME>', "the sentinels' name for the primary", parseName))
    .addOption(flag('--redis-sentinel-user <NAME>', 'the ACL user to log in to the sentinels as', parseName))
    .addOption(flag('--redis-ca <FILE>', "PEM authorities to trust for Redis's TLS", parsePath));
}

/** The controller's options for Redis. */
export async function readRedisFlags(flags: RedisFlags) {
  const {
    redis: redisUrl,
    redisSentinels: endpoints,
    redisMaster: master,
    redisSentinelUser: user,
    redisCa,
  } = flags;
  if (!endpoints !== !master)
    throw new InputError('--redis-sentinels and --redis-master: each needs the other');
  if (user && !endpoints) throw new InputError('--redis-sentinel-user: needs --redis-sentinels');
  if (redisCa && !redisUrl && !endpoints)
    throw new InputError('--redis-ca: needs --redis or --redis-sentinels');
  const password = readPassword('COLORCDN_REDIS_PASSWORD');
  const sentinels =
    endpoints && master
      ? { endpoints, master, user, password: readPassword('COLORCDN_REDIS_SENTINEL_PASSWORD') }
      : undefined;
  return { redisUrl, redis: { sentinels, password, trust: await readTrust(redisCa, '--redis-ca') } };
}

/** A secret made with `echo` ends in a newline. */
const readPassword = (variable: string) => process.env[variable]?.replace(/[\r\n]+$/, '');
