import { SCHEME_NAMES, type Scenario, type SchemeName, type SimResult, simulate } from '@colorcdn/sim';
import { SingleBar } from 'cli-progress';
import { refuse } from '../input/values.ts';
import { jsonOf, tableOf } from './output.ts';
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
  const results: SimResult[] = [];
  for (const scheme of schemes) results.push(await simulateWithBar(scenario, scheme));
  console.log(flags.json ? jsonOf(results) : tableOf(results));
  if (flags.report) await writeReport(flags.report, flags, scenario, results);
}

function schemesNamed(text = 'all'): readonly SchemeName[] {
  const schemes = SCHEME_NAMES.filter((name) => [name, 'all'].includes(text.toLowerCase()));
  return schemes.length > 0 ? schemes : refuse(text, '--scheme', `one of ${SCHEME_NAMES.join(', ')}, all`);
}

/** The bar is on standard error, and draws nothing unless that is a terminal. */
async function simulateWithBar(scenario: Scenario, scheme: SchemeName): Promise<SimResult> {
  // With line wrapping left alone, a Ctrl-C leaves the terminal as it was.
  const bar = new SingleBar({
    format: `${scheme} [{bar}] {percentage}%`,
    clearOnComplete: true,
    linewrap: true,
  });
  bar.start(1, 0);
  try {
    return await simulate({ ...scenario, onProgress: (done) => bar.update(done) }, scheme);
  } finally {
    bar.stop();
  }
}
