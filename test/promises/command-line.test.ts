// The first promise, for scripts that run `colorcdn` and for the config files that they give it.
import { writeFile } from 'node:fs/promises';
import { join } from 'node:path';
import type { Command } from 'commander';
import { beforeAll, expect, it } from 'vitest';
import { z } from 'zod';
import { scratchDir } from '../kit/cleanup.ts';
import { SAMPLES } from '../kit/flag-samples.ts';
import { outputInProcess } from '../kit/in-process.ts';
import { describeReleases } from '../kit/released.ts';
import { startRig } from '../kit/rig.ts';
import { ADMIN_TOKEN } from '../kit/service.ts';
import { Job, ROOT } from '../kit/terminal.ts';
import { importFrom, sourcesOf } from './kit/build.ts';
import { fieldsIn, namesLost, type Schema, schemaBreaks, valuesLost } from './kit/compare.ts';

/** By their words, such as `nodes drain`. */
async function commandsOf(home: string): Promise<Map<string, Command>> {
  const below = (parent: Command, words: string[]): [string, Command][] => [
    [words.join(' '), parent],
    ...parent.commands.flatMap((each) => below(each, [...words, each.name()])),
  ];
  return new Map(below((await importFrom(home, 'cli', 'program.js')).program(), []));
}

/** What a script may give to each command. */
const offersOf = (commands: Map<string, Command>) =>
  [...commands].flatMap(([words, command]) => [
    words,
    `${words} alone runs ${Reflect.get(command, '_defaultCommandName')}`,
    ...command.registeredArguments.map(
      ({ variadic }, at) => `${words} argument ${at}${variadic ? '...' : ''}`,
    ),
    ...command.options.flatMap(({ long, short, required, envVar }) =>
      [long, short, envVar].filter(Boolean).map((name) => `${words} ${name}${required ? ' VALUE' : ''}`),
    ),
  ]);

/** What a script must give. */
const demandsOf = (words: string, { registeredArguments, options }: Command) => [
  ...registeredArguments.flatMap(({ required }, at) => (required ? [`${words} argument ${at}`] : [])),
  ...options.flatMap(({ mandatory, long }) => (mandatory ? [`${words} ${long}`] : [])),
];

/** Each flag's default, and what the flag makes of `sample` if it takes that. A list of one stands for its item. */
async function readingsOf(home: string, sample: string): Promise<Record<string, unknown>> {
  const readings = {};
  // A flag remembers what it was given, so each sample needs commands of its own.
  for (const [words, { options }] of await commandsOf(home))
    for (const { long, defaultValue, parseArg = (text) => text } of options) {
      if (defaultValue !== undefined) readings[`${words} ${long}`] = [defaultValue].flat();
      try {
        readings[`${words} ${long} ${sample}`] = [parseArg(sample, undefined)].flat();
      } catch {}
    }
  return readings;
}

describeReleases('the command line', (home) => {
  let released: Map<string, Command>;
  let today: Map<string, Command>;

  beforeAll(async () => {
    [released, today] = [await commandsOf(home), await commandsOf(ROOT)];
  });

  it('has every command, argument, flag and variable of a flag, and requires no more of them', () => {
    expect(namesLost(offersOf(released), offersOf(today))).toEqual([]);
    for (const [words, command] of released)
      expect(demandsOf(words, command)).toEqual(expect.arrayContaining(demandsOf(words, today.get(words))));
  });

  it('gives each flag the same default, and reads its values alike', async () => {
    for (const [sample] of SAMPLES)
      expect(valuesLost(await readingsOf(home, sample), await readingsOf(ROOT, sample))).toEqual([]);
  });

  it('reads every variable that has no flag', () => {
    const variablesIn = (root: string) =>
      sourcesOf(root)
        .join()
        .match(/(?<=['.])COLORCDN_\w+/g);
    expect(namesLost(variablesIn(home), variablesIn(ROOT))).toEqual([]);
  });

  it('takes every config key, with its default and all its values', async () => {
    const schemaOf = async (root: string) =>
      z.toJSONSchema((await importFrom(root, 'core')).configSchema, { io: 'input' }) as Schema;
    expect(schemaBreaks(await schemaOf(home), await schemaOf(ROOT), 'sent')).toEqual([]);
  });

  it('runs each admin command that needs no argument', async () => {
    const { admin, edges } = await startRig({ sites: ['a'] });
    // The rig's plan may be the first, and `plan rollback` needs one before it.
    await admin.recolor();
    const env = { COLORCDN_CONTROLLER: edges[0].options.controllerUrl, COLORCDN_ADMIN_TOKEN: ADMIN_TOKEN };
    const plain = [...released].filter(([words, command]) => {
      const flags = command.options.map(({ long }) => long);
      const needsMore = demandsOf(words, command).some((demand) => !demand.endsWith('--controller'));
      return flags.includes('--controller') && flags.includes('--json') && !needsMore;
    });
    expect(plain.length).toBeGreaterThan(20);
    for (const [words] of plain)
      expect(
        JSON.parse(await outputInProcess([...words.split(' '), '--json'], { cwd: ROOT, env })),
      ).toBeTypeOf('object');
  });

  it('has each scheme of the simulator, which prints the same fields', async () => {
    const cwd = await scratchDir();
    await writeFile(join(cwd, 'links.csv'), 'from,to\na,b\nb,c\n');
    const schemesOf = async (root: string) => (await importFrom(root, 'sim')).SCHEME_NAMES;
    expect(namesLost(await schemesOf(home), await schemesOf(ROOT))).toEqual([]);
    const line =
      'sim --topology links.csv --origin a --capacity 5 --gamma 0.5,20 --contents 50 --scheme refined --json';
    const fieldsOf = async (root: string) => {
      const job = new Job([process.execPath, join(root, 'bin/colorcdn.js'), ...line.split(' ')], { cwd });
      return fieldsIn(JSON.parse(await job.output()));
    };
    expect(namesLost(await fieldsOf(home), await fieldsOf(ROOT))).toEqual([]);
  });
});
