import type { ExperimentResult } from '@colorcdn/sim';
import type { Command } from 'commander';

interface PaperOptions {
  topology?: string;
  origin: string;
  json?: boolean;
}

export function addPaperCommand(program: Command): void {
  program
    .command('paper')
    .description("rerun the experiments of the color caching paper, and print our figures beside the paper's")
    .argument(
      '[experiment...]',
      'chains, separators, routing, surge, capacity, origins, tiers or fit; all by default',
    )
    .option('--topology <FILE>', "the paper's NTT backbone, or any other; chains and fit run without it")
    .option('--origin <SITE>', "the origin's site", '36')
    .option('--json', 'print one JSON object')
    .action(runPaper);
}

async function runPaper(names: string[], { topology, origin, json }: PaperOptions): Promise<void> {
  const { experimentTable, loadTopology, rerunPaper } = await import('@colorcdn/sim');
  const backbone = topology === undefined ? undefined : { topology: await loadTopology(topology), origin };
  const experiments: ExperimentResult[] = [];
  for await (const result of rerunPaper(names, backbone)) {
    experiments.push(result);
    if (!json) process.stdout.write(`${experimentTable(result)}\n`);
  }
  if (json) process.stdout.write(`${JSON.stringify({ experiments })}\n`);
}
