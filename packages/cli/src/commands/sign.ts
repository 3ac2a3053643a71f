import { InputError, parseDuration, parseInput, quote, secretSchema } from '@colorcdn/core';
import { isInScope, makeToken, TOKEN_PREFIX } from '@colorcdn/runtime';
import type { Command } from 'commander';
import { flag, requiredFlag } from '../input/flags.ts';
import { type Parser, parseId, refuse } from '../input/values.ts';

const SECRET_VARIABLE = 'COLORCDN_SIGNING_SECRET';
const MAX_TTL_MS = 3650 * 86_400_000;
/** Stands in for the host of a bare path. */
const NO_ORIGIN = 'http://colorcdn.invalid';

interface Flags {
  service: string;
  key: string;
  ttl: number;
  scope?: string;
}

const parseTtl: Parser<number> = (text, place) => {
  const ms = parseDuration(text) ?? 0;
  return ms >= 1000 && ms <= MAX_TTL_MS
    ? ms
    : refuse(text, place, 'a duration with a unit, from 1s to 3650d');
};

const parseScope: Parser<string> = (text, place) =>
  /^\/[^?#]*$/.test(text)
    ? new URL(NO_ORIGIN + text).pathname
    : refuse(text, place, 'a path, such as /films/42/');

export function addSignCommand(program: Command): void {
  program
    .command('sign')
    .description(`print a signed URL, made with the secret in ${SECRET_VARIABLE}`)
    .argument('<url>', 'a URL of the service, or only its path')
    .addOption(requiredFlag('--service <ID>', "the service's id", parseId))
    .addOption(requiredFlag('--key <ID>', "the id of the secret's key", parseId))
    .addOption(flag('--ttl <DURATION>', 'how long the URL works, from 1s to 3650d', parseTtl, '6h'))
    .addOption(
      flag(
        '--scope <PATH>',
        "what it opens: one file, or a folder with its final slash (default: the URL's folder, unless " +
          'that is /)',
        parseScope,
      ),
    )
    .action((url: string, flags: Flags) => void process.stdout.write(`${sign(url, flags)}\n`));
}

function sign(text: string, { service, key, ttl, scope: given }: Flags): string {
  const url = URL.parse(text.startsWith('/') ? NO_ORIGIN + text : text);
  if (!url || !/^https?:$/.test(url.protocol)) return refuse(text, 'url', 'an http(s):// URL or a path');
  const { origin, pathname, search, hash } = url;
  if (pathname.startsWith('/_colorcdn/')) throw new InputError('url: must not have a /_colorcdn/ prefix yet');
  const folder = pathname.slice(0, pathname.lastIndexOf('/') + 1);
  if (!given && folder === '/') {
    throw new InputError("--scope: is required here, since the URL's folder is the whole service");
  }
  const scope = given ?? folder;
  if (!isInScope(pathname, scope)) {
    throw new InputError(`--scope: ${quote(scope)} does not cover ${quote(pathname)}; a folder ends in "/"`);
  }
  const expires = Math.ceil((Date.now() + ttl) / 1000);
  const token = makeToken({ service, keyId: key, expires, scope }, readSecret());
  return (origin === NO_ORIGIN ? '' : origin) + TOKEN_PREFIX + token + pathname + search + hash;
}

/** It has no flag, since any user of the machine can read a command line. */
function readSecret(): string {
  const secret = process.env[SECRET_VARIABLE]?.trim();
  if (!secret) throw new InputError(`${SECRET_VARIABLE} is not set`);
  return parseInput(secretSchema, secret, SECRET_VARIABLE);
}
