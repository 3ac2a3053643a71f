import { setFlagsFromString } from 'node:v8';
import type { ControllerOptions } from '@colorcdn/controller';
import { InputError } from '@colorcdn/core';
import type { Endpoint, LogLevel } from '@colorcdn/runtime';
import type { Command } from 'commander';
import {
  caFlag,
  dataFlag,
  flag,
  logLevelFlag,
  readOptionalToken,
  readToken,
  tlsDirFlag,
} from '../input/flags.ts';
import { addRedisFlags, type RedisFlags, readRedisFlags } from '../input/redis-flags.ts';
import { parseBoolean, parseEndpoint, parsePath } from '../input/values.ts';
import { serve } from './serve.ts';

interface Flags extends RedisFlags {
  listen: Endpoint;
  data: string;
  config?: string;
  followConfig?: boolean;
  tlsDir?: string;
  ca?: string;
  logLevel: LogLevel;
}

export function addControllerCommand(program: Command): void {
  const command = program
    .command('controller')
    .description('run the admin API, which gathers counts and makes the plan')
    .addOption(
      flag(
        '--listen <HOST:PORT>',
        'address for the API, the operator page, probes and metrics',
        parseEndpoint,
        '127.0.0.1:8700',
      ),
    )
    .addOption(dataFlag("the controller's state, unless Redis holds that"))
    .addOption(
      flag(
        '--config <FILE>',
        'YAML or JSON config that seeds an empty store; later edits count only with --follow-config',
        parsePath,
      ),
    )
    .addOption(
      flag(
        '--follow-config [true|false]',
        'make that file the source of truth, in place of the API (default: false)',
        parseBoolean,
      ).preset('true'),
    )
    .addOption(tlsDirFlag('to serve HTTPS in place of HTTP'))
    .addOption(caFlag('edges'));
  addRedisFlags(command)
    .addOption(logLevelFlag())
    .addHelpText(
      'after',
      '\nCOLORCDN_ADMIN_TOKEN and COLORCDN_CLUSTER_TOKEN must be set.\nCOLORCDN_READ_TOKEN, if set, may only read.' +
        '\nCOLORCDN_EXTRA_ADMIN_TOKEN and COLORCDN_EXTRA_CLUSTER_TOKEN, if set, are accepted too.',
    )
    .action(run);
}

function run({
  listen,
  data,
  config,
  followConfig,
  tlsDir,
  ca,
  logLevel,
  ...redisFlags
}: Flags): Promise<void> {
  return serve('controller', logLevel, async (logger) => {
    const configOptions = await openConfig(config, followConfig);
    const adminToken = readToken('COLORCDN_ADMIN_TOKEN');
    const clusterToken = readToken('COLORCDN_CLUSTER_TOKEN');
    // By default V8 lets a heap grow to four times what is live in it, and a large demand is much.
    setFlagsFromString('--heap-growing-percent=25');
    const { startController } = await import('@colorcdn/controller');
    return startController({
      listen,
      dataDir: data,
      ...configOptions,
      tlsDir,
      ca,
      ...(await readRedisFlags(redisFlags)),
      adminToken,
      clusterToken,
      extraAdminToken: readOptionalToken('COLORCDN_EXTRA_ADMIN_TOKEN'),
      extraClusterToken: readOptionalToken('COLORCDN_EXTRA_CLUSTER_TOKEN'),
      readToken: readOptionalToken('COLORCDN_READ_TOKEN'),
      logger,
    });
  });
}

async function openConfig(
  path: string | undefined,
  follow = false,
): Promise<Pick<ControllerOptions, 'seed' | 'configSource'>> {
  if (path === undefined) {
    if (follow) throw new InputError('--follow-config: needs --config, which names the file to follow');
    return {};
  }
  if (follow)
    return { configSource: await (await import('../input/followed-file.ts')).FollowedFile.open(path) };
  return { seed: await (await import('../input/config-file.ts')).readConfigFile(path) };
}
