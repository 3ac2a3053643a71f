import { interpretPurge, parseInput, purgeRequestSchema } from '@colorcdn/core';
import { readToken } from '../../input/flags.ts';
import { readTextFile } from '../../input/text-file.ts';
import { type AdminCommand, type Input, numberIn } from './command.ts';
import { jobsView } from './jobs.ts';
import { json, says, table } from './views.ts';

const MAX_EXPORT_MIB = 256;
const OLD_TOKEN = 'COLORCDN_EXPORT_CLUSTER_TOKEN';

const nodeState = says(({ id, state }) => `node ${id} is ${state}`);
const planState = says(({ version, paused, pinned }) =>
  [`plan ${version} is in force`, paused && 'paused', pinned && 'pinned'].filter(Boolean).join(', '),
);
const chosenVersion = ({ version }: Input) => ({ version: numberIn(version) });

function planCommand(usage: string, help: string, body?: AdminCommand['body']): AdminCommand {
  return { usage: `plan ${usage}`, help, route: `POST /plan/${usage.split(' ')[0]}`, body, view: planState };
}

function recolorBody({ dryRun, colors, lruShare, originCost, refine }: Input) {
  const coloring = {
    colors: numberIn(colors),
    lruShare: numberIn(lruShare),
    originCost: numberIn(originCost),
    refine: refine === 'true' || (refine !== 'false' && refine),
  };
  return {
    dryRun,
    coloring: Object.values(coloring).some((value) => value !== undefined) ? coloring : undefined,
  };
}

const each = (values: Input[string]) => (Array.isArray(values) ? values : []);

/** All are checked before any is sent. */
function purgesIn({ service, ...scopes }: Input): Input[] {
  const purges = Object.entries(scopes).flatMap(([kind, values]) =>
    each(values).map((value) => ({ service, [kind]: value })),
  );
  for (const purge of purges.length > 0 ? purges : [{ service }])
    interpretPurge(parseInput(purgeRequestSchema, purge, 'purge'));
  return purges;
}

function prewarmsIn({ urls, playlist, ...common }: Input): Input[] {
  const [first, ...others] = each(playlist);
  return [{ ...common, urls, playlist: first }, ...others.map((other) => ({ ...common, playlist: other }))];
}

export const OPERATION_COMMANDS: AdminCommand[] = [
  {
    usage: 'nodes list',
    help: 'list the nodes',
    route: 'GET /nodes',
    list: { key: 'nodes' },
    view: table(
      'nodes',
      'id site state drained color capacity configVersion planVersion publicUrl httpsUrl needsUpgradeFor',
    ),
  },
  { usage: 'nodes get <id>', help: 'show a node', route: 'GET /nodes/{id}' },
  { usage: 'nodes routes <id>', help: "show a node's routing tables", route: 'GET /nodes/{id}/routes' },
  {
    usage: 'nodes drain <id>',
    help: "send a node's viewers elsewhere",
    route: 'POST /nodes/{id}/drain',
    view: nodeState,
  },
  { usage: 'nodes undrain <id>', help: 'end a drain', route: 'POST /nodes/{id}/undrain', view: nodeState },
  {
    usage: 'nodes remove <id>',
    help: 'forget a node that is down',
    route: 'DELETE /nodes/{id}',
    view: says(() => 'removed'),
  },

  { usage: 'plan show', help: 'show the plan in force', route: 'GET /plan' },
  {
    usage: 'plan history',
    help: 'list the plans that are kept',
    route: 'GET /plans',
    list: { key: 'plans' },
    view: table('plans', 'version createdAt taggedContents estimate.hops estimate.originShare restoredFrom'),
  },
  planCommand('pause', 'make new plans only on request'),
  planCommand('resume', 'end a pause'),
  planCommand('pin [version]', 'keep this plan, or an earlier one, against every new plan', chosenVersion),
  planCommand('unpin', 'end a pin'),
  planCommand('rollback [version]', 'put an earlier plan in force, and pause', chosenVersion),

  {
    usage: 'recolor',
    help: 'make a new plan from the counts so far',
    route: 'POST /recolor',
    flags: {
      '--dry-run': 'only find what it would do; waits for the result',
      '--colors <N>': 'in a dry run, try this many colors',
      '--lru-share <SHARE>': 'in a dry run, try this size of the recency area',
      '--origin-cost <N>': 'in a dry run, try this cost of an origin fetch',
      '--refine <true|false>': 'in a dry run, try it with or without refinement',
    },
    body: recolorBody,
    job: true,
  },
  {
    usage: 'purge <service>',
    help: 'drop objects from every edge, with a job for each path, prefix and tag',
    route: 'POST /purges',
    flags: {
      '--path <PATH>...': 'a path, or with * at its end a prefix',
      '--prefix <PATH>...': 'each path that starts so',
      '--tag <TAG>...': 'each object with this cache tag',
    },
    split: purgesIn,
    body: (input) => input,
    job: true,
  },
  {
    usage: 'prewarm <service> [urls...]',
    help: 'fill the planned holders before viewers come',
    route: 'POST /prewarms',
    flags: {
      '--playlist <URL>...': 'all that this playlist lists; each further playlist is a further job',
      '--rate <SIZE>': 'bytes a second (default: 20MB)',
    },
    split: prewarmsIn,
    body: (input) => input,
    job: true,
  },
  {
    usage: 'jobs list',
    help: 'list jobs, newest first',
    route: 'GET /jobs',
    flags: {
      '--kind <KIND>': 'only jobs of this kind, such as recolor, purge or prewarm',
      '--state <STATE>': 'only jobs that are queued, running, done or failed',
    },
    list: { key: 'jobs', limit: 20 },
    view: jobsView,
  },
  { usage: 'jobs get <id>', help: 'show a job', route: 'GET /jobs/{id}', job: true },

  {
    usage: 'export',
    help: "print a backup of the controller's state",
    route: 'GET /export',
    saves: true,
    view: json,
  },
  {
    usage: 'import <file>',
    help: `put a backup in force; if the cluster token has changed since, set ${OLD_TOKEN} to the old one`,
    route: 'POST /import',
    body: async ({ file }) => Buffer.from(await readTextFile(String(file), MAX_EXPORT_MIB)),
    headers: () => ({ 'export-cluster-token': process.env[OLD_TOKEN] && readToken(OLD_TOKEN) }),
  },
];
