import type { Endpoint, LogLevel, ProxyOptions } from '@colorcdn/runtime';
import type { Command } from 'commander';
import {
  caFlag,
  controllerFlag,
  dataFlag,
  flag,
  logLevelFlag,
  opsFlag,
  proxyProtocolFlag,
  readToken,
  tlsDirFlag,
  trustedProxiesFlag,
} from '../input/flags.ts';
import { parseEndpoint, parsePath, parseSwitch } from '../input/values.ts';
import { serve } from './serve.ts';

interface Flags extends ProxyOptions {
  controller: string;
  dns: Endpoint;
  http: Endpoint;
  https?: Endpoint;
  tlsDir?: string;
  data: string;
  ca?: string;
  geofeed?: string;
  maxmind?: string;
  batchUdp?: boolean;
  ops?: Endpoint;
  logLevel: LogLevel;
}

export function addResolverCommand(program: Command): void {
  program
    .command('resolver')
    .description('send viewers to the nearest edge, by DNS and by HTTP redirect')
    .addOption(controllerFlag())
    .addOption(flag('--dns <HOST:PORT>', 'address for DNS, on UDP and TCP', parseEndpoint, '127.0.0.1:5300'))
    .addOption(
      flag('--http <HOST:PORT>', 'address for redirects and steering', parseEndpoint, '127.0.0.1:8300'),
    )
    .addOption(
      flag(
        '--https <HOST:PORT>',
        'address for the same over HTTPS; without it, HTTPS is not served',
        parseEndpoint,
      ),
    )
    .addOption(tlsDirFlag('for --https, besides those by ACME'))
    .addOption(dataFlag('the last config and list of nodes'))
    .addOption(caFlag('edges and the controller'))
    .addOption(flag('--geofeed <FILE>', "an RFC 8805 geofeed, to find a client's site", parsePath))
    .addOption(
      flag('--maxmind <FILE>', 'a MaxMind database (.mmdb), which is asked after the geofeed', parsePath),
    )
    .addOption(flag('--batch-udp <on|off>', 'read and send UDP in batches (default: on)', parseSwitch))
    .addOption(proxyProtocolFlag())
    .addOption(trustedProxiesFlag())
    .addOption(opsFlag())
    .addOption(logLevelFlag())
    .addHelpText('after', '\nCOLORCDN_CLUSTER_TOKEN must be set.')
    .action(run);
}

function run({ controller, data, logLevel, ...options }: Flags): Promise<void> {
  return serve('resolver', logLevel, async (logger) => {
    const clusterToken = readToken('COLORCDN_CLUSTER_TOKEN');
    const { startResolver } = await import('@colorcdn/resolver');
    return startResolver({ ...options, controllerUrl: controller, dataDir: data, clusterToken, logger });
  });
}
