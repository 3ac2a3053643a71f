import type { ExperimentResult } from '@colorcdn/sim';
import type { Command } from 'commander';
import { printNotes } from '../input/notes.ts';

interface PaperOptions {
  topology?: string;
  origin: string;
  trace?: string;
  json?: boolean;
}

export function addPaperCommand(program: Command): void {
  program
    .command('paper')
    .description('rerun the experiments of the papers, and print our figures beside theirs')
    .argument(
      '[experiment...]',
      'any of chains, separators, routing, surge, capacity, origins, tiers, fit, layers, rec, gtsfd or prefetch; all by default. rec-sweep and gtsfd-sweep run only by name',
    )
    .option(
      '--topology <FILE>',
      "the paper's NTT backbone, or any other; experiments that need one are skipped without it",
    )
    .option('--origin <SITE>', "the origin's site", '36')
    .option('--trace <FILE>', "requests with sizes, for gtsfd; the paper's workload by default")
    .option('--json', 'print one JSON object')
    .action(runPaper);
}

async function runPaper(names: string[], { topology, origin, trace, json }: PaperOptions): Promise<void> {
  const { experimentTable, loadTopology, openTrace, rerunPaper } = await import('@colorcdn/sim');
  const backbone = topology === undefined ? undefined : { topology: await loadTopology(topology), origin };
  const requests = trace === undefined ? undefined : await openTrace(trace);
  if (requests) printNotes(requests);
  const experiments: ExperimentResult[] = [];
  for await (const result of rerunPaper(names, backbone, requests)) {
    experiments.push(result);
    if (!json) process.stdout.write(`${experimentTable(result)}\n`);
  }
  if (json) process.stdout.write(`${JSON.stringify({ experiments })}\n`);
}
