// The page of commands and flags, from what `--help` prints.
import { anchorOf, code, commonTo, described, page, table, withLink } from './markdown.js';

const INTRODUCTION = `These are all the commands of \`colorcdn\`, with the flags that each one's \`--help\` shows.
[Configuration](configuration.md) gives the forms of values such as \`SIZE\`, and the tokens that the services need.`;

const ADMIN_INTRODUCTION = `The commands below call a running controller, with a token. [The admin commands](cli.md) tells how to
set them up, and gives their exit codes. All but \`config check\` take these flags besides their own.`;

/** By flag, or by command and flag. */
const LINKS = {
  '--tls-dir': '[TLS](tls.md)',
  '--proxy-protocol': '[load balancers](../operate/load-balancers.md)',
  'controller --follow-config': '[following a config file](config-file.md)',
  'controller --redis': '[connecting to Redis](controllers.md#connecting-to-redis)',
  'edge --memory': '[memory](memory.md)',
  'edge --public-tls-port': "[an edge's name](tls.md#an-edges-name)",
  'edge --max-connections': '[limits](limits.md)',
  'edge --max-bandwidth': '[full edges](resolver.md#full-edges)',
  'edge --workers': '[workers](workers.md)',
  'resolver --geofeed': '[placing a client](resolver.md#placing-a-client)',
  'resolver --batch-udp': '[DNS](resolver.md#dns)',
  'sim --topology': '[input files](input-files.md)',
  'sim --trace': '[many files](input-files.md#many-files)',
  'sim --log-format': '[log formats](input-files.md#log-formats)',
  demo: '[the demo](configuration.md#the-demo)',
  rollout: '[rollouts](rollouts.md)',
  sign: '[signed URLs](signed-urls.md)',
  sim: '[the simulator](../evaluate/simulator.md)',
  status: '[status](status.md)',
  'config check': '[checking a config](rules.md#checking-a-config)',
  purge: '[purges](jobs.md#purges)',
  prewarm: '[prewarms](jobs.md#prewarms)',
  usage: '[usage](usage.md)',
};

export function flagsPage(program) {
  const [local, admin] = [false, true].map((isAdmin) =>
    program.commands.filter((command) => Boolean(command.helpGroup()) === isAdmin),
  );
  const adminRows = admin.flatMap(leavesOf).map((command) => rowsOf(command).map(JSON.stringify));
  const common = commonTo(adminRows);
  return page(
    'Commands and flags',
    INTRODUCTION,
    table(program.commands.map(overviewOf)),
    '## Services and tools',
    local.map((command) => sectionOf(command, new Set())),
    '## Admin commands',
    ADMIN_INTRODUCTION,
    table([...common].map((row) => JSON.parse(row))),
    admin.map((command) => sectionOf(command, common)),
  );
}

const leavesOf = (command) => (command.commands.length > 0 ? command.commands.flatMap(leavesOf) : [command]);

/** Such as `nodes drain`. */
const nameOf = (command) => (command.parent.parent ? `${nameOf(command.parent)} ` : '') + command.name();

const summaryOf = (command) => prose(described(`colorcdn ${nameOf(command)}`, command.description()));

const linkedSummaryOf = (command) => withLink(summaryOf(command), LINKS, nameOf(command));

const overviewOf = (command) => ({
  Command: `[${code(command.name())}](#colorcdn-${anchorOf(command.name())})`,
  'Use it to': summaryOf(command),
});

function sectionOf(command, common) {
  const ownRowsOf = (each) => rowsOf(each).filter((row) => !common.has(JSON.stringify(row)));
  const leaves = leavesOf(command);
  const rows = new Map(leaves.flatMap(ownRowsOf).map((row) => [JSON.stringify(row), row]));
  const subcommandRowOf = (each) => ({
    Command: code(usageOf(each)),
    'Use it to': linkedSummaryOf(each),
    Flags: ownRowsOf(each)
      .flatMap(({ Flag }) => Flag.match(/--[\w-]+/)?.map(code) ?? [])
      .join(', '),
  });
  return [
    `### colorcdn ${command.name()}`,
    leaves[0] === command ? introductionOf(command) : table(leaves.map(subcommandRowOf)),
    table([...rows.values()]),
  ];
}

function introductionOf(command) {
  const last = command.options.at(-1);
  const hasVariables = last && command.options.every(({ envVar }) => envVar);
  return [
    command.registeredArguments.length > 0 && code(usageOf(command)),
    `${linkedSummaryOf(command)}.`,
    hasVariables && `Each flag is also a variable: ${code(last.long)} is ${code(last.envVar)}.`,
  ];
}

const usageOf = (command) => [nameOf(command), ...command.registeredArguments.map(placeholderOf)].join(' ');

function placeholderOf(argument) {
  const name = argument.name() + (argument.variadic ? '...' : '');
  return argument.required ? `<${name}>` : `[${name}]`;
}

function rowsOf(command) {
  const name = nameOf(command);
  const argumentRows = command.registeredArguments
    .filter(({ description }) => description)
    .map((each) => ({ Flag: code(placeholderOf(each)), Default: '', Meaning: prose(each.description) }));
  const flagRows = command.options.map((option) => {
    const { flags, long, description, defaultValueDescription, defaultValue } = option;
    const help = described(`colorcdn ${name} ${long}`, description);
    // Help ends in what commander can't know: that a command checks for the flag, or a default that is set later.
    const [, meaning, required, stated] = /^(.*?)(?:; (required)| \(default: (.*)\))?$/.exec(help);
    const fallback = String(stated ?? defaultValueDescription ?? defaultValue ?? '');
    return {
      Flag: code(flags),
      Default: required ?? (/^\S+$/.test(fallback) ? code(fallback) : marked(fallback)),
      Meaning: withLink(prose(meaning), LINKS, long in LINKS ? long : `${name} ${long}`),
    };
  });
  return [...argumentRows, ...flagRows];
}

/** Help is plain text, so flags, variables, paths and stars are marked as code here. */
const marked = (text) => text.replace(/(?<=^| )(?:--[a-z-]+|COLORCDN_\w+|X-[\w-]+|\/\w*|\w+:\/\/|\*)/g, code);

const prose = (text) => marked(text).replace(/^(?!nginx)./, (first) => first.toUpperCase());
