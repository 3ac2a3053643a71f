import { isIP, isIPv6 } from 'node:net';
import {
  addressSchema,
  cidrSchema,
  httpUrlSchema,
  InputError,
  idSchema,
  isDnsName,
  parseBitRate,
  parseInput,
  parseSize,
  quote,
} from '@colorcdn/core';
import { type Endpoint, LOG_LEVELS, type LogLevel } from '@colorcdn/runtime';

/** Reads a flag's value, or throws an InputError that starts with `place`. */
export type Parser<Value> = (text: string, place: string) => Value;

const MAX_PUBLIC_ADDRESSES = 8;
const MAX_NETWORKS = 1000;

export function refuse(text: string, place: string, wanted: string): never {
  throw new InputError(`${place}: ${quote(text)} is not ${wanted}`);
}

/** `HOST:PORT` or `[IPV6]:PORT`. A port alone is on loopback. */
export const parseEndpoint: Parser<Endpoint> = (text, place) => {
  const [, ipv6, name, port] = /^(?:(?:\[(.+)\]|([^:]*)):)?(\d{1,5})$/.exec(text) ?? [];
  const host = ipv6 ?? (name || '127.0.0.1');
  const isHost = ipv6 ? isIPv6(host) : isIP(host) || (/[a-z]/i.test(host) && isDnsName(host.toLowerCase()));
  if (isHost && Number(port) <= 65535) return { host, port: Number(port) };
  return refuse(text, place, 'HOST:PORT, such as 127.0.0.1:8080 or [::1]:8080');
};

export const parsePort: Parser<number> = (text, place) =>
  /^[1-9]\d*$/.test(text) && Number(text) <= 65535
    ? Number(text)
    : refuse(text, place, 'a port from 1 to 65535');

export const parseBytes: Parser<number> = (text, place) =>
  parseSize(text) ?? refuse(text, place, 'a size, such as 1048576, 512MiB or 2GB');

export const parseCapacity: Parser<number> = (text, place) =>
  parseBytes(text, place) || refuse(text, place, 'a size above 0');

export const parseBandwidth: Parser<number> = (text, place) =>
  parseBitRate(text) || refuse(text, place, 'a rate in bits above 0, such as 800Mbps or 10Gbps');

export const parseCount: Parser<number> = (text, place) =>
  /^[1-9]\d{0,8}$/.test(text) ? Number(text) : refuse(text, place, 'a whole number from 1 to 999999999');

export const parseId: Parser<string> = (text, place) => parseInput(idSchema, text, place);

export const parsePath: Parser<string> = (text, place) => text || refuse(text, place, 'a path');

export const parseHttpUrl: Parser<string> = (text, place) => parseInput(httpUrlSchema, text, place);

/** The message leaves the value out: it may hold a password. */
export const parseRedisUrl: Parser<string> = (text, place) => {
  if (/^rediss?:\/\/./.test(text) && URL.canParse(text)) return text;
  throw new InputError(`${place}: must be a redis:// or rediss:// URL`);
};

export const parseAddresses: Parser<string[]> = (text, place) => {
  const addresses = text.split(',').map((address) => address.trim());
  if (addresses.length <= MAX_PUBLIC_ADDRESSES && addresses.every(isIP)) return addresses;
  return refuse(text, place, `a list of up to ${MAX_PUBLIC_ADDRESSES} IP addresses, separated by commas`);
};

export const parseNetworks: Parser<string[]> = (text, place) => {
  const networks = text.split(',').map((network) => network.trim());
  if (networks.length > MAX_NETWORKS) refuse(text, place, `a list of up to ${MAX_NETWORKS} networks`);
  const wrong = networks.find(
    (each) => !addressSchema.safeParse(each).success && !cidrSchema.safeParse(each).success,
  );
  return wrong === undefined ? networks : refuse(wrong, place, 'an address, or a network such as 10.0.0.0/8');
};

export const parseLogLevel: Parser<LogLevel> = (text, place) =>
  LOG_LEVELS.find((level) => level === text.toLowerCase()) ??
  refuse(text, place, `one of ${LOG_LEVELS.join(', ')}`);

export const parseSwitch: Parser<boolean> = (text, place) =>
  /^(?:on|off)$/i.test(text) ? text.toLowerCase() === 'on' : refuse(text, place, 'on or off');

export const parseBoolean: Parser<boolean> = (text, place) => {
  if (/^(?:true|on|yes|1)$/i.test(text)) return true;
  return /^(?:false|off|no|0)$/i.test(text) ? false : refuse(text, place, 'true or false');
};
