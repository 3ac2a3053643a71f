import { SCHEME_NAMES, type SchemeName, type SimResult, simulate } from '@colorcdn/sim';
import { printNotes } from '../input/notes.ts';
import { refuse } from '../input/values.ts';
import { jsonOf, tableOf } from './output.ts';
import { withProgress } from './progress.ts';
import { checkReportPath, writeReport } from './report.ts';
import { type ScenarioFlags, scenarioOf } from './scenario.ts';

export interface SimFlags extends ScenarioFlags {
  scheme?: string;
  json?: boolean;
  report?: string;
}

export async function runSim(flags: SimFlags): Promise<void> {
  const schemes = schemesNamed(flags.scheme);
  if (flags.report) await checkReportPath(flags.report, flags);
  const scenario = await scenarioOf(flags);
  const { topology, workload } = scenario;
  const notes = [...(topology.notes ?? []), ...('trace' in workload ? (workload.trace.notes ?? []) : [])];
  // Where both go to a terminal, the notes beside the result are enough.
  if (!(process.stdout.isTTY && process.stderr.isTTY)) printNotes({ notes });
  const results: SimResult[] = [];
  for (const scheme of schemes) {
    results.push(await withProgress(scheme, (onProgress) => simulate({ ...scenario, onProgress }, scheme)));
  }
  console.log(flags.json ? jsonOf(results, notes) : tableOf(results, notes));
  if (flags.report) await writeReport(flags.report, flags, scenario, results);
}

function schemesNamed(text = 'all'): readonly SchemeName[] {
  const schemes = SCHEME_NAMES.filter((name) => [name, 'all'].includes(text.toLowerCase()));
  return schemes.length > 0 ? schemes : refuse(text, '--scheme', `one of ${SCHEME_NAMES.join(', ')}, all`);
}
