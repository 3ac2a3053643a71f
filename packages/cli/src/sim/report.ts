import { access, constants, writeFile } from 'node:fs/promises';
import { basename, dirname, resolve } from 'node:path';
import { InputError, quote } from '@colorcdn/core';
import { type Report, reportPage } from '@colorcdn/sim';
import type { ScenarioFlags } from './scenario.ts';

/** Fails before a long run, where it can, rather than after it. */
export async function checkReportPath(
  path: string,
  { config, topology, trace = [] }: ScenarioFlags,
): Promise<void> {
  if ([config, topology, ...trace].some((input) => input !== undefined && resolve(input) === resolve(path))) {
    throw new InputError(`--report: ${quote(path)} is one of the inputs`);
  }
  await access(dirname(path), constants.W_OK).catch((error) => cannotWrite(path, error));
}

export function titleOf(flags: ScenarioFlags): string {
  const demand =
    flags.trace === undefined
      ? `${flags.gamma ? 'Gamma' : 'Zipf'} demand`
      : flags.trace
          .map((path) => basename(path))
          .slice(0, 3)
          .join(', ');
  return `${demand} on ${basename(flags.topology ?? flags.config ?? '')}`;
}

export async function writeReport(path: string, report: Report): Promise<void> {
  await writeFile(path, reportPage(report)).catch((error) => cannotWrite(path, error));
}

function cannotWrite(path: string, { message }: Error): never {
  throw new InputError(`--report: cannot write ${quote(path)} (${message.split(',')[0]})`);
}
