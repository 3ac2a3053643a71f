import { usageCsvLines, usageSummarySchema } from '@colorcdn/core';
import type { AdminCommand } from './command.ts';
import { table, type View } from './views.ts';

const TRAFFIC = 'requests bytes hitRate coloredHitRate recencyHitRate hops originShare';
const SERVICE = { '--service <ID>': 'only this service' };
const SITE = { '--site <ID>': 'only this site' };

const statsView: View = (stats) => {
  const rowsOf = (scope: string) => [stats[`${scope}s`] ?? []].flat().map((row) => ({ scope, ...row }));
  const rows = [...['node', 'site', 'service'].flatMap(rowsOf), { scope: 'total', ...Object(stats.total) }];
  return table('rows', `scope id ${TRAFFIC}`)({ rows });
};

export const INSIGHT_COMMANDS: AdminCommand[] = [
  {
    usage: 'top',
    help: 'list the contents of which viewers fetch the most',
    route: 'GET /contents',
    flags: { ...SERVICE, ...SITE },
    list: { key: 'contents', limit: 20 },
    view: table('contents', 'rank bytes requests size tag copies content'),
  },
  {
    usage: 'stats show',
    help: 'show hit rates, hops and origin share for each node, site and service',
    route: 'GET /stats',
    view: statsView,
  },
  {
    usage: 'stats history',
    help: 'list the traffic of each period, newest first',
    route: 'GET /stats/history',
    flags: { '--node <ID>': 'only this node', ...SITE, ...SERVICE },
    list: { key: 'periods', limit: 20 },
    view: table('periods', `from to ${TRAFFIC}`),
  },
  { usage: 'stats popularity', help: 'show popularity by rank, and its fit', route: 'GET /popularity' },
  { usage: 'stats network', help: 'show the network as the operator page draws it', route: 'GET /network' },
  {
    usage: 'usage',
    help: 'show the bytes, requests and 95th percentile of each service, to bill by',
    route: 'GET /usage',
    flags: {
      ...SERVICE,
      '--from <TIME>':
        'from this time in UTC, such as 2026-03 or 2026-03-15 (default: the start of the month)',
      '--to <TIME>': 'up to this time, and without it (default: now)',
    },
    csv: (reply) => usageCsvLines(usageSummarySchema.parse(reply)).join('\n'),
  },
  {
    usage: 'explain <url>',
    help: "show a URL's rules, cache key, edge, tag, holders and path",
    route: 'GET /explain',
    flags: {
      '--client <ADDRESS>': 'for the viewer at this address',
      '--site <ID>': 'for a viewer at this site',
      '--edge <ID>': 'starting at this node',
      '--slice <N>': 'for this MiB of the object (default: 0)',
    },
  },
  {
    usage: 'audit',
    help: 'list who has changed what, newest first',
    route: 'GET /audit',
    list: { key: 'entries', limit: 20 },
    view: table('entries', 'at token tokenName address method path status detail'),
  },
];
