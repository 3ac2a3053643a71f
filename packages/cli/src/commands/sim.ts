import { type Command, Option } from 'commander';
import { type Parser, parseBandwidth, parsePath } from '../input/values.ts';
import type { SimFlags } from '../sim/run.ts';
import {
  bySite,
  coloringValue,
  parseAmount,
  parseGamma,
  parseOrigins,
  parseShare,
  parseSimCapacity,
  wholeNumber,
} from '../sim/values.ts';

const EXAMPLE = `
Example:
  colorcdn sim --topology mesh:5x5 --origin 1 --capacity 100 --gamma 0.475,170.6067 --contents 1000`;

/** Unlike a service's flags, these ignore the environment: an edge's COLORCDN_CAPACITY is not meant for them. */
function option<Value>(spec: string, help: string, parse: Parser<Value>): Option {
  const made = new Option(spec, help);
  return made.argParser((text) => parse(text, `--${made.name()}`));
}

function required<Value>(spec: string, help: string, parse: Parser<Value>): Option {
  return option(spec, `${help}; required`, parse).makeOptionMandatory();
}

export function addSimCommand(program: Command): void {
  const drawnOnly = ['gamma', 'zipf', 'contents', 'requests', 'seed', 'siteDemand'];
  const options = [
    option(
      '--config <FILE>',
      'take the network, origins and coloring from a config, unless other flags give them; its rules ' +
        "name a log's objects, and its networks place the clients",
      parsePath,
    ),
    option('--topology <FILE>', 'the network: a file, or ring:8, mesh:3x3, tiers:4x4x4', parsePath),
    option(
      '--origin <SITE,...>',
      'where the origins attach; each has every content, and a miss goes to the nearest',
      parseOrigins,
    ),
    required(
      '--capacity <N|SIZE>',
      "each node's capacity: a count of contents, or for a trace with sizes a size such as 2GB",
      parseSimCapacity,
    ),
    option(
      '--site-capacity <SITE=N,...>',
      'the capacity of sites that differ; 0 for a site without a cache',
      bySite(parseSimCapacity),
    ),
    new Option(
      '--scheme <NAME,...>',
      'what to compare: none, lru, lru-enroute, lfu, tinylfu-enroute, hash, hash-local, ring, ring-only, color-spr, color, ' +
        'refined or all (default: all)',
    ),
    new Option(
      '--trace <PATH...>',
      'demand from access logs, CSV traces or folders of them, merged by time; may be repeated',
    )
      .argParser((text, earlier: string[] = []) => [...earlier, parsePath(text, '--trace')])
      .conflicts(drawnOnly),
    new Option(
      '--log-format <FORMAT>',
      "nginx's log_format string, for a log that is not recognized",
    ).conflicts(['gamma', 'zipf']),
    option('--gamma <K,THETA>', 'demand from a gamma curve', parseGamma).conflicts('zipf'),
    option('--zipf <ALPHA>', 'demand from a Zipf curve', parseAmount),
    option('--contents <N>', 'how many contents the curve covers', wholeNumber(1, 1e7)),
    option(
      '--requests <N>',
      'draw this many requests from the curve (default: exact figures)',
      wholeNumber(1, 1e9),
    ),
    option('--seed <N>', 'the seed of the drawn requests (default: 1)', wholeNumber(0, 2 ** 32 - 1)),
    option(
      '--site-demand <SITE=N,...>',
      "a site's weight under a curve (default: 1, and 0 above the lowest tier)",
      bySite(parseAmount),
    ),
    option(
      '--warmup <SHARE>',
      'the share of the requests, from the start, that is not measured (default: 0.2)',
      parseShare,
    ),
    option(
      '--recolor-every <N>',
      'requests between plans (default: 2000, or 1% of a trace of over 200,000)',
      wholeNumber(1, 1e9),
    ),
    option('--colors <N>', 'how many colors, up to 256 (default: 8)', coloringValue('colors')),
    option(
      '--origin-cost <N>',
      "an origin fetch's cost, to the planner and in the cost column (default: 1)",
      coloringValue('originCost'),
    ),
    option('--lru-share <SHARE|auto>', "the recency area's share (default: 0.1)", coloringValue('lruShare')),
    option(
      '--eviction <POLICY>',
      "the recency area's policy (default: modified-lru)",
      coloringValue('eviction'),
    ),
    option(
      '--local-share <SHARE>',
      'the part of each node that ring and hash-local keep for what passes it (default: 0.25)',
      parseShare,
    ),
    option(
      '--peak <RATE>',
      'what all viewers get together, for link utilization (default: 100Gbps)',
      parseBandwidth,
    ),
    new Option('--ignore-link-capacities', 'plan as if no link had a capacity, but still report utilization'),
    option('--report <FILE.html>', 'also write the results as one self-contained page', parsePath),
    new Option(
      '--today <SCHEME>',
      'what the network runs now, for the report to compare with (default: lru)',
    ),
    new Option('--json', 'print one JSON object in place of the table'),
  ];
  const sim = program.command('sim').description('work out what the caches would save on a network');
  for (const each of options) sim.addOption(each);
  sim.addHelpText('after', EXAMPLE).action(async (flags: SimFlags) => {
    const { runSim } = await import('../sim/run.ts');
    await runSim(flags);
  });
}
