import { parseDuration } from '@colorcdn/core';
import type { Command } from 'commander';
import { caFlag, controllerFlag } from '../../input/flags.ts';
import { parseCount, refuse } from '../../input/values.ts';
import { CERTIFICATE_COMMANDS } from './certificates.ts';
import type { AdminCommand, Input } from './command.ts';
import { CONFIG_COMMANDS } from './config.ts';
import { INSIGHT_COMMANDS } from './insight.ts';
import { OPERATION_COMMANDS } from './operations.ts';
import { STATUS_COMMAND } from './status.ts';
import { TOKEN_COMMANDS } from './tokens.ts';

const HEADING = 'Commands for a running controller:';
const MAX_ITEMS = 100_000;
const TIMEOUTS = { call: '1m', job: '10m', most: 86_400_000 };

const GROUPS: Record<string, string> = {
  config: 'check, read, replace, compare and roll back the config',
  sites: 'list and change sites',
  links: 'list and change links',
  services: 'list and change services',
  nodes: 'list, drain and remove nodes',
  plan: 'show, pause, pin and roll back the plan',
  jobs: 'list jobs, or wait for one',
  tokens: 'make, list and revoke tokens that are limited to some services',
  certificates: 'list and renew the certificates by ACME',
  stats: 'show traffic and popularity',
};

export const ADMIN_COMMANDS = [
  STATUS_COMMAND,
  ...CONFIG_COMMANDS,
  ...OPERATION_COMMANDS,
  ...CERTIFICATE_COMMANDS,
  ...INSIGHT_COMMANDS,
  ...TOKEN_COMMANDS,
];

export function addAdminCommands(program: Command): void {
  program.commandsGroup(HEADING);
  for (const declared of ADMIN_COMMANDS) {
    const [name = '', ...rest] = declared.usage.split(' ');
    const parent = GROUPS[name] ? groupOf(program, name) : program;
    // A group that is named alone runs its first command, which only reads.
    const isDefault = parent.commands.length === 0;
    const command = parent.command(parent === program ? declared.usage : rest.join(' '), { isDefault });
    command.allowExcessArguments(isDefault);
    addFlags(command.description(declared.help), declared);
    command.action(async () => {
      const [stray] = isDefault ? command.args : [];
      if (stray) refuse(stray, name, `one of ${parent.commands.map((each) => each.name()).join(', ')}`);
      const { controller, ca, json, limit, ifMatch, wait, timeout, output, csv, ...flags } = command.opts();
      const settings = {
        controller,
        ca,
        json,
        limit,
        ifMatch,
        wait: wait || (declared.job && flags.dryRun),
        timeout,
        output,
        csv,
      };
      const chosen = flags.dryRun ? { ...declared, ...declared.dryRun } : declared;
      await (await import('./run.ts')).run(chosen, { ...argumentsOf(command), ...flags }, settings);
    });
  }
  groupOf(program, 'config')
    .command('check <file>')
    .description('list the mistakes in a config file, and exit with 1 if there are any; needs no controller')
    .option('--require-secrets', 'also fail for a secret that is left out or cannot be read here')
    .action(async (file: string, { requireSecrets }) =>
      (await import('./check-config.ts')).checkConfig(file, requireSecrets),
    );
}

function groupOf(program: Command, name: string): Command {
  const group = program.commands.find((command) => command.name() === name);
  return group ?? program.command(name).description(GROUPS[name] ?? '');
}

/** Only --controller and --ca have variables: an edge's COLORCDN_SITE must not quietly filter a list. */
function addFlags(
  command: Command,
  { flags = {}, list, changesConfig, dryRun, job, saves, csv }: AdminCommand,
): void {
  for (const [spec, help] of Object.entries(flags)) command.option(spec, help);
  if (list)
    command.option('--limit <N>', 'show at most this many items', parseLimit, list.limit ?? MAX_ITEMS);
  if (changesConfig) {
    const parse = (text: string) => parseCount(text, '--if-match');
    command.option('--if-match <VERSION>', 'refuse unless the config is still at this version', parse);
  }
  if (dryRun) command.option('--dry-run', 'show the change, and make none');
  if (saves) command.option('--output <FILE>', 'write it to a new file that only you can read');
  if (csv) command.addOption(command.createOption('--csv', 'print CSV for a spreadsheet').conflicts('json'));
  if (job)
    command.option('--wait', "wait for the job's end, also across a controller's restart, and show the job");
  const timeout = TIMEOUTS[job ? 'job' : 'call'];
  command
    .addOption(
      command
        .createOption('--timeout <DURATION>', `how long to wait for ${job ? 'the job' : 'an answer'}`)
        .argParser(parseTimeout)
        .default(parseTimeout(timeout), timeout),
    )
    .option('--json', "print the answer as JSON, unrounded and with a list's pages joined")
    .addOption(controllerFlag())
    .addOption(caFlag('the controller'));
}

function argumentsOf({ registeredArguments, processedArgs }: Command): Input {
  const given = registeredArguments.map((argument, at) => [argument.name(), processedArgs[at]]);
  return Object.fromEntries(given.filter(([, value]) => !Array.isArray(value) || value.length > 0));
}

function parseLimit(text: string): number {
  const limit = parseCount(text, '--limit');
  return limit <= MAX_ITEMS ? limit : refuse(text, '--limit', `at most ${MAX_ITEMS}`);
}

function parseTimeout(text: string): number {
  const ms = parseDuration(text) ?? 0;
  return ms > 0 && ms <= TIMEOUTS.most ? ms : refuse(text, '--timeout', 'a duration with a unit, up to 1d');
}
