import { checkSchedule } from '@colorcdn/controller';
import {
  type Config,
  checkInput,
  configSchema,
  InputError,
  type KeyPath,
  parseConfig,
  respellSites,
} from '@colorcdn/core';
import { readYamlFile } from './yaml-file.ts';

/** Reads a config in YAML or JSON. An error starts with the file and the line of the first mistake. */
export async function readConfigFile(path: string): Promise<Config> {
  const { value, placeOf } = await readYamlFile(path, configSchema);
  if (!(value instanceof Object) || Array.isArray(value))
    throw new InputError(`${path}: must hold the keys "sites" and "services"`);
  const meant = respellSites(value);
  const config = parseConfig(meant, placeOf(firstMistake(meant)));
  checkSchedule(config, placeOf(['coloring', 'schedule']));
  return config;
}

function firstMistake(value: unknown): KeyPath {
  const issue = checkInput(configSchema, value).error?.issues[0];
  if (issue?.code === 'unrecognized_keys') return [...issue.path, ...issue.keys.slice(0, 1)];
  return issue?.path ?? [];
}
