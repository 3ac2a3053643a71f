import { configSchema, linkSchema, serviceSchema, siteSchema } from '@colorcdn/core';
import type { Schema } from '../../input/yaml-file.ts';
import { type AdminCommand, type Input, numberIn } from './command.ts';
import { document, says, table } from './views.ts';

const readConfig = async ({ file }: Input) =>
  (await import('../../input/config-file.ts')).readConfigFile(String(file));
const readPart = async ({ file }: Input, schema: Schema) =>
  (await import('../../input/config-file.ts')).readConfigPart(String(file), schema);

const ITEMS = { site: siteSchema, link: linkSchema, service: serviceSchema };

const changesView = table('changes', 'path change before after');
const changing = { changesConfig: true, view: says((_, version) => `config version ${version} is in force`) };

/** `names` are what picks out one item, and `set` is for an item that needs no file. */
function partCommands(
  one: keyof typeof ITEMS,
  names: string[],
  columns: string,
  set?: Partial<AdminCommand>,
): AdminCommand[] {
  const all = `${one}s` as const;
  const item = ITEMS[one];
  const args = names.map((name) => `<${name}>`).join(' ');
  const path = `/${all}/${names.map((name) => `{${name}}`).join('/')}` as const;
  return [
    {
      usage: `${all} list`,
      help: `list the ${all}`,
      route: `GET /${all}`,
      list: { key: all },
      view: table(all, columns),
    },
    { usage: `${all} get ${args}`, help: `print a ${one} as YAML`, route: `GET ${path}`, view: document },
    {
      ...changing,
      usage: `${all} set ${args} <file>`,
      help: `add or replace a ${one}${one === 'site' ? '; a new one needs links in its file' : ''}`,
      route: `PUT ${path}`,
      body: (input) => readPart(input, item),
      ...set,
    },
    { ...changing, usage: `${all} remove ${args}`, help: `remove a ${one}`, route: `DELETE ${path}` },
    {
      ...changing,
      usage: `${all} replace <file>`,
      help: `replace all ${all}, from a bare list or from what their list prints with --json`,
      route: `PUT /${all}`,
      body: (input) =>
        readPart(input, item.array().or(configSchema)).then((part) =>
          Array.isArray(part) ? { [all]: part } : part,
        ),
    },
  ];
}

export const CONFIG_COMMANDS: AdminCommand[] = [
  {
    usage: 'config get',
    help: 'print the config as YAML, without secrets',
    route: 'GET /config',
    view: document,
  },
  {
    ...changing,
    usage: 'config set <file>',
    help: 'replace the config',
    route: 'PUT /config',
    body: readConfig,
    dryRun: { route: 'POST /config/dry-run', view: changesView },
  },
  {
    usage: 'config history',
    help: "list the config's versions that are kept",
    route: 'GET /config/versions',
    list: { key: 'versions' },
    view: table('versions', 'version createdAt file'),
  },
  {
    usage: 'config at <version>',
    help: 'print an earlier config',
    route: 'GET /config/versions/{version}',
    view: document,
  },
  {
    usage: 'config diff [from] [to]',
    help: 'compare two versions; by default, show the last change',
    route: 'GET /config/diff',
    list: { key: 'changes' },
    view: changesView,
  },
  {
    ...changing,
    usage: 'config rollback <version>',
    help: 'put an earlier config in force as a new version',
    route: 'POST /config/rollback',
    body: ({ version }) => ({ version: numberIn(version) }),
  },
  ...partCommands('site', ['id'], 'id region networks'),
  ...partCommands('link', ['a', 'b'], 'between cost capacity oneWay', {
    usage: 'links set <a> <b>',
    help: 'add or replace a link; what you leave out goes back to its default',
    flags: {
      '--cost <N>': "the link's cost (default: 1)",
      '--capacity <RATE>': 'what it carries, such as 100Gbps (default: no limit)',
      '--one-way': 'requests cross it only from a to b',
    },
    body: ({ a, b, cost, capacity, oneWay }) => ({ between: [a, b], cost: numberIn(cost), capacity, oneWay }),
  }),
  ...partCommands('service', ['id'], 'id hosts origins'),
];
