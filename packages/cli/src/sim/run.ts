import { setFlagsFromString } from 'node:v8';
import { InputError } from '@colorcdn/core';
import {
  completeReport,
  SCHEME_NAMES,
  type Scenario,
  type SchemeName,
  type SimResult,
  simulate,
} from '@colorcdn/sim';
import { printNotes } from '../input/notes.ts';
import { refuse } from '../input/values.ts';
import { jsonOf, tableOf } from './output.ts';
import { withProgress } from './progress.ts';
import { checkReportPath, titleOf, writeReport } from './report.ts';
import { type ScenarioFlags, scenarioOf } from './scenario.ts';

export interface SimFlags extends ScenarioFlags {
  scheme?: string;
  json?: boolean;
  report?: string;
  today?: string;
}

export async function runSim(flags: SimFlags): Promise<void> {
  const schemes = schemesNamed(flags.scheme);
  const today = todayOf(flags);
  if (flags.report) await checkReportPath(flags.report, flags);
  // Left alone, V8 lets the heap grow to four times what is in use, and a long log has many objects in use.
  if (flags.trace) setFlagsFromString('--heap-growing-percent=30');
  const scenario = await scenarioOf(flags);
  const { topology, workload } = scenario;
  const notes = [...(topology.notes ?? []), ...('trace' in workload ? (workload.trace.notes ?? []) : [])];
  // Where both go to a terminal, the notes beside the result are enough.
  if (!(process.stdout.isTTY && process.stderr.isTTY)) printNotes({ notes });
  const results: SimResult[] = [];
  for (const scheme of schemes) results.push(await simulateWithBar(scenario, scheme));
  console.log(flags.json ? jsonOf(results, notes) : tableOf(results, notes));
  if (!flags.report) return;
  // Of all the schemes, the last is the product's default.
  const report = { title: titleOf(flags), scenario, results, featured: results.at(-1) as SimResult, today };
  await writeReport(flags.report, await completeReport(report, simulateWithBar));
}

function todayOf({ today, report }: SimFlags): SchemeName | undefined {
  if (today === undefined) return undefined;
  if (!report) throw new InputError('--today needs --report');
  const scheme = SCHEME_NAMES.find((name) => name === today.toLowerCase());
  return scheme ?? refuse(today, '--today', `one of ${SCHEME_NAMES.join(', ')}`);
}

function schemesNamed(list = 'all'): readonly SchemeName[] {
  const names = list.split(',').map((name) => name.trim().toLowerCase());
  const known: string[] = [...SCHEME_NAMES, 'all'];
  const stranger = names.find((name) => !known.includes(name));
  if (stranger !== undefined) refuse(stranger, '--scheme', `one of ${known.join(', ')}`);
  return SCHEME_NAMES.filter((name) => names.includes(name) || names.includes('all'));
}

function simulateWithBar(scenario: Scenario, scheme: SchemeName, label: string = scheme): Promise<SimResult> {
  return withProgress(label, (onProgress) => simulate({ ...scenario, onProgress }, scheme));
}
