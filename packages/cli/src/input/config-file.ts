import { checkSchedule } from '@colorcdn/controller';
import {
  type Config,
  checkInput,
  configSchema,
  describeMistake,
  InputError,
  messageOf,
  mistakesOf,
  parseConfig,
  respellSites,
} from '@colorcdn/core';
import { readYamlFile } from './yaml-file.ts';

const SCHEDULE = ['coloring', 'schedule'];

/** Reads a config in YAML or JSON. An error starts with the file and the line of the first mistake. */
export async function readConfigFile(path: string): Promise<Config> {
  const { meant, found, lineOf } = await read(path);
  const config = parseConfig(meant, lineOf(found[0]?.path ?? []));
  checkSchedule(config, lineOf(SCHEDULE));
  return config;
}

/** Like `readConfigFile`, but it returns every mistake, each with its own line. Broken YAML still throws. */
export async function examineConfigFile(path: string) {
  const { config, found, lineOf } = await read(path);
  const mistakes = found.map((mistake) => `${lineOf(mistake.path)}: ${describeMistake(mistake)}`);
  try {
    if (config) checkSchedule(config, lineOf(SCHEDULE));
  } catch (error) {
    mistakes.push(messageOf(error));
  }
  return { config, mistakes, lineOf };
}

async function read(path: string) {
  const { value, placeOf: lineOf } = await readYamlFile(path, configSchema);
  if (!(value instanceof Object) || Array.isArray(value))
    throw new InputError(`${path}: must hold the keys "sites" and "services"`);
  const meant = respellSites(value);
  const { data: config, error } = checkInput(configSchema, meant);
  return { meant, config, found: error?.issues.flatMap(mistakesOf) ?? [], lineOf };
}
