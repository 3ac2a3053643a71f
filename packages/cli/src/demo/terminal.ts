// What the demo prints.
import type { Traffic } from '@colorcdn/core';
import { createRelayLogger, type Logger } from '@colorcdn/runtime';
import type { Cluster } from './cluster.ts';
import { HOME_SITE, HOST_NAME, NETWORK_PICTURE } from './network.ts';

export function say(text: string): void {
  process.stdout.write(`${text}\n`);
}

/** Shows errors and, of the warnings, only why an origin failed. */
export function quietLogger(): Logger {
  const logger = createRelayLogger('demo', 'warn', (line) => {
    const { level, part, origin, msg } = JSON.parse(line);
    if (logger.levels.labels[level] !== 'warn') say(line.trimEnd());
    else if (origin) say(`  at ${part}, ${msg}`);
  });
  return logger;
}

interface Welcome {
  cluster: Cluster;
  playerUrl: string;
  /** One sentence on what the edges serve. */
  about: string;
  playlist: string | undefined;
  /** A path worth fetching twice. */
  sample: string;
}

export function sayWelcome({ cluster, playerUrl, about, playlist, sample }: Welcome): void {
  const { resolverUrl, controllerUrl, adminToken, dns } = cluster;
  say(`
colorcdn is running: a controller, a resolver, and an edge at each of six sites. You are in ${HOME_SITE}.
${about}

${NETWORK_PICTURE.replace(/^/gm, '  ')}

  Operator  ${operatorLink(cluster, playlist)}
  Player    ${playerUrl}/
  ${playlist ? 'Playlist' : 'CDN     '}  ${resolverUrl}${playlist ?? '/'}

Fetch through the resolver's redirect, twice, and watch Cache-Status name the edges on the way:
  curl -sSL -o /dev/null -D - ${shellWord(resolverUrl + sample)}
Ask DNS for the nearest edge:
  dig @${dns.host} -p ${dns.port} ${HOST_NAME} +short
List the nodes and their colors:
  curl -sS -H 'Authorization: Bearer ${adminToken}' ${controllerUrl}/v1/nodes
`);
}

export function sayTraffic(label: string, { requests, bytes, originBytes, hopBytes }: Traffic): void {
  const originShare = `${((100 * originBytes) / bytes).toFixed(1)}%`.padStart(6);
  const hops = (hopBytes / bytes).toFixed(2);
  say(`  ${label.padEnd(8)} origin share ${originShare}   hops ${hops}   (${requests} requests)`);
}

function operatorLink(
  { controllerUrl, resolverUrl, readToken }: Cluster,
  playlist: string | undefined,
): string {
  const play = playlist
    ? `&play=${encodeURIComponent(resolverUrl + playlist).replace(/%2F|%3A/g, decodeURIComponent)}`
    : '';
  return `${controllerUrl}/#token=${readToken}${play}`;
}

function shellWord(text: string): string {
  return /^[\w:/.%-]+$/.test(text) ? text : `'${text.replaceAll("'", "'\\''")}'`;
}
