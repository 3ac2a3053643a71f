import { InputError } from '@colorcdn/core';
import { Option } from 'commander';
import {
  type Parser,
  parseEndpoint,
  parseHttpUrl,
  parseLogLevel,
  parseNetworks,
  parsePath,
} from './values.ts';

const VARIABLE_PREFIX = 'COLORCDN_';

/** An option such as `--public-url <URL>`, which COLORCDN_PUBLIC_URL sets too. The command line wins. */
export function flag<Value>(spec: string, help: string, parse: Parser<Value>, fallback?: string): Option {
  const option = new Option(spec, help);
  const variable = VARIABLE_PREFIX + option.name().toUpperCase().replaceAll('-', '_');
  option.env(variable).argParser((text) => {
    const place = process.env[variable] === text ? variable : `--${option.name()}`;
    return parse(text, place);
  });
  return fallback === undefined ? option : option.default(parse(fallback, spec), fallback);
}

export function requiredFlag<Value>(spec: string, help: string, parse: Parser<Value>): Option {
  return flag(spec, `${help}; required`, parse).makeOptionMandatory();
}

export const controllerFlag = () => requiredFlag('--controller <URL>', "the controller's URL", parseHttpUrl);
export const dataFlag = (holds: string) => requiredFlag('--data <DIR>', `folder for ${holds}`, parsePath);
export const caFlag = (whom: string) =>
  flag('--ca <FILE>', `PEM authorities to trust for ${whom}, besides the public ones`, parsePath);
export const tlsDirFlag = (use: string) =>
  flag('--tls-dir <DIR>', `folder of PEM certificates and their keys, ${use}`, parsePath);
export const proxyProtocolFlag = () =>
  flag('--proxy-protocol <CIDR,...>', 'load balancers that send a PROXY header', parseNetworks);
export const trustedProxiesFlag = () =>
  flag(
    '--trusted-proxies <CIDR,...>',
    'load balancers whose X-Forwarded-For and X-Request-Id are believed',
    parseNetworks,
  );
export const opsFlag = () =>
  flag(
    '--ops <HOST:PORT>',
    'address for /healthz, /readyz and /metrics; without it, they are not served',
    parseEndpoint,
  );
export const logLevelFlag = () => flag('--log-level <LEVEL>', 'least level to log', parseLogLevel, 'info');

/** Compose files and unit files often set a variable to nothing when they mean to leave it out. */
export function forgetEmptyVariables(): void {
  for (const [name, value] of Object.entries(process.env)) {
    if (name.startsWith(VARIABLE_PREFIX) && value === '') delete process.env[name];
  }
}

/** Tokens have no flags, since any user of the machine can read a command line. */
export function readToken(variable: `COLORCDN_${string}_TOKEN`): string {
  // A secret made with `echo` ends in a newline.
  const token = process.env[variable]?.trim();
  if (!token) throw new InputError(`${variable} is not set; make a token with: openssl rand -hex 24`);
  if (!/^[\x21-\x7e]{1,1024}$/.test(token)) {
    throw new InputError(`${variable}: must be at most 1024 ASCII characters, without spaces`);
  }
  return token;
}

/** Nothing for a variable that is unset or blank, as Compose passes on one that it was not given. */
export const readOptionalToken = (variable: `COLORCDN_${string}_TOKEN`): string | undefined =>
  process.env[variable]?.trim() ? readToken(variable) : undefined;
