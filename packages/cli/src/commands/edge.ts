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
  readOptionalToken,
  readToken,
  requiredFlag,
  tlsDirFlag,
  trustedProxiesFlag,
} from '../input/flags.ts';
import {
  parseAddresses,
  parseBandwidth,
  parseBytes,
  parseCapacity,
  parseCount,
  parseEndpoint,
  parseHttpUrl,
  parseId,
  parsePort,
  parseSwitch,
} from '../input/values.ts';
import { serve } from './serve.ts';

interface Flags extends ProxyOptions {
  controller: string;
  id: string;
  site: string;
  listen: Endpoint;
  data: string;
  capacity: number;
  memory?: number;
  advertise?: string;
  publicUrl?: string;
  publicAddresses?: string[];
  publicTlsPort?: number;
  tlsListen?: Endpoint;
  tlsDir?: string;
  ca?: string;
  maxConnections?: number;
  maxBandwidth?: number;
  sendfile?: boolean;
  workers?: number;
  ops?: Endpoint;
  logLevel: LogLevel;
}

export function addEdgeCommand(program: Command): void {
  program
    .command('edge')
    .description('run a cache node')
    .addOption(controllerFlag())
    .addOption(requiredFlag('--id <ID>', "this node's name, unique in the cluster", parseId))
    .addOption(requiredFlag('--site <SITE>', 'the site in the config where it stands', parseId))
    .addOption(flag('--listen <HOST:PORT>', 'address for viewers and peers', parseEndpoint, '127.0.0.1:8080'))
    .addOption(dataFlag('cached slices, and the last config and plan'))
    .addOption(requiredFlag('--capacity <SIZE>', 'bytes to store, such as 512MiB or 2TB', parseCapacity))
    .addOption(
      flag(
        '--memory <SIZE>',
        'memory for cached slices, connections and fetches; the process takes some more (default: 256MiB)',
        parseBytes,
      ),
    )
    .addOption(
      flag('--advertise <URL>', 'where peers and resolvers reach it (default: at --listen)', parseHttpUrl),
    )
    .addOption(
      flag(
        '--public-url <URL>',
        'where redirects send viewers (default: the address for peers)',
        parseHttpUrl,
      ),
    )
    .addOption(
      flag(
        '--public-addresses <IP,...>',
        'up to 8 addresses for DNS answers (default: the address for peers)',
        parseAddresses,
      ),
    )
    .addOption(
      flag(
        '--tls-listen <HOST:PORT>',
        'address for HTTPS and HTTP/2; without it, they are not served',
        parseEndpoint,
      ),
    )
    .addOption(tlsDirFlag('for --tls-listen, besides those by ACME'))
    .addOption(
      flag(
        '--public-tls-port <PORT>',
        "the port in HTTPS redirects to the edge's name (default: that of --tls-listen)",
        parsePort,
      ),
    )
    .addOption(caFlag('origins, peers and the controller'))
    .addOption(
      flag(
        '--max-connections <N>',
        'connections to hold at once, of which one client may have half; more get 503 (default: 20000)',
        parseCount,
      ),
    )
    .addOption(
      flag(
        '--max-bandwidth <RATE>',
        'what it can send, such as 10Gbps; near that, new viewers go elsewhere (default: no limit)',
        parseBandwidth,
      ),
    )
    .addOption(flag('--sendfile <on|off>', 'let the kernel send stored files (default: on)', parseSwitch))
    .addOption(flag('--workers <N>', 'processes that serve, one for each core (default: 1)', parseCount))
    .addOption(proxyProtocolFlag())
    .addOption(trustedProxiesFlag())
    .addOption(opsFlag())
    .addOption(logLevelFlag())
    .addHelpText(
      'after',
      '\nCOLORCDN_CLUSTER_TOKEN must be set.\nCOLORCDN_EXTRA_CLUSTER_TOKEN, if set, is accepted too.',
    )
    .action(run);
}

function run({ controller, data, logLevel, workers = 1, ...flags }: Flags): Promise<void> {
  return serve('edge', logLevel, async (logger) => {
    const clusterToken = readToken('COLORCDN_CLUSTER_TOKEN');
    const { startEdge, startWorkers } = await import('@colorcdn/edge');
    const options = {
      ...flags,
      controllerUrl: controller,
      dataDir: data,
      clusterToken,
      extraClusterToken: readOptionalToken('COLORCDN_EXTRA_CLUSTER_TOKEN'),
      logger,
      ownsProcess: true,
    };
    return workers > 1 ? startWorkers(options, workers) : startEdge(options);
  });
}
