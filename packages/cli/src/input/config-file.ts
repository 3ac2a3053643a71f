import { checkSchedule } from '@colorcdn/controller';
import {
  type Config,
  checkInput,
  configSchema,
  describeMistake,
  InputError,
  type KeyPath,
  type Mistake,
  messageOf,
  missingSecrets,
  mistakesOf,
  placeOf,
  respellSites,
  summarizeMistakes,
} from '@colorcdn/core';
import { resolveSecrets } from './secret-references.ts';
import { type ReadBytes, readFileBytes } from './text-file.ts';
import { readYamlFile, type Schema } from './yaml-file.ts';

const SCHEDULE = ['coloring', 'schedule'];
const MUST_BE_GIVEN = 'is not given, and a followed file keeps no stored secret';
const MAY_BE_STORED = 'is not given, so the controller must have it already and must not follow this file';

/**
 * Which secrets must be there: `all`, as in a followed file; those that are `referenced`, while one that is left out
 * keeps its stored value; or `none`, where the config is only looked at.
 */
type Needs = 'all' | 'referenced' | 'none';

/** Reads a config in YAML or JSON. An error starts with the file and the line of the first mistake. */
export async function readConfigFile(path: string, needs: Needs = 'referenced'): Promise<Config> {
  return (await loadConfigFile(path, needs)).config;
}

/** Like `readConfigFile`, and it also lists the places at which a secret is written out. */
export async function loadConfigFile(path: string, needs: Needs, readBytes = readFileBytes) {
  const { config, found, plain, lineOf } = await read(path, needs, readBytes);
  if (!config || found.length > 0) throw errorFor(found, lineOf);
  checkSchedule(config, lineOf(SCHEDULE));
  return { config, plainSecrets: plain.map((keys) => `${lineOf(keys)}: ${placeOf(keys)}`) };
}

/** Returns every mistake, and every secret that wasn't needed, each with its own line. Broken YAML still throws. */
export async function examineConfigFile(path: string, needs: Needs) {
  const { config, found, excused, lineOf } = await read(path, needs, readFileBytes);
  const describe = (mistake: Mistake) => `${lineOf(mistake.path)}: ${describeMistake(mistake)}`;
  const mistakes = found.map(describe);
  try {
    if (config) checkSchedule(config, lineOf(SCHEDULE));
  } catch (error) {
    mistakes.push(messageOf(error));
  }
  return { config, mistakes, notes: excused.map(describe) };
}

/** Reads a part of a config, such as a service, with its secrets. The controller checks it. */
export async function readConfigPart(path: string, schema: Schema): Promise<unknown> {
  const { value, placeOf: lineOf } = await readYamlFile(path, schema);
  const { mistakes, absent } = await resolveSecrets(schema, value, path, readFileBytes);
  if (mistakes.length + absent.length > 0) throw errorFor([...mistakes, ...absent], lineOf);
  return value;
}

const errorFor = (mistakes: Mistake[], lineOf: (keys: KeyPath) => string) =>
  new InputError(`${lineOf(mistakes[0]?.path ?? [])}: ${summarizeMistakes(mistakes)}`);

async function read(path: string, needs: Needs, readBytes: ReadBytes) {
  const { value, placeOf: lineOf } = await readYamlFile(path, configSchema, readBytes);
  if (!(value instanceof Object) || Array.isArray(value))
    throw new InputError(`${path}: must hold the keys "sites" and "services"`);
  const { mistakes, absent, plain, resolved } = await resolveSecrets(configSchema, value, path, readBytes);
  const { data: config, error } = checkInput(configSchema, respellSites(value));

  const sources = new Map(resolved.map(({ path, source }) => [placeOf(path), source]));
  const invalid = (error?.issues.flatMap(mistakesOf) ?? []).map((mistake) => {
    const source = sources.get(placeOf(mistake.path));
    return source ? { ...mistake, message: `${mistake.message}; it comes from ${source}` } : mistake;
  });
  const unresolved = new Set([...mistakes, ...absent].map(({ path }) => placeOf(path)));
  const leftOut = (config ? missingSecrets(config) : []).filter(({ path }) => !unresolved.has(placeOf(path)));
  const found = [
    ...mistakes,
    ...(needs === 'none' ? [] : absent),
    ...invalid,
    ...(needs === 'all' ? leftOut.map(({ path }) => ({ path, message: MUST_BE_GIVEN })) : []),
  ];
  const excused = [
    ...absent.map(({ path, message }) => ({ path, message: `is not checked: ${message}` })),
    ...leftOut.map(({ path }) => ({ path, message: MAY_BE_STORED })),
  ];
  return { config, found, excused, plain, lineOf };
}
