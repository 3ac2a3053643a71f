import type { Command } from 'commander';
import { printNotes } from '../input/notes.ts';

export function addTopologyCommand(program: Command): void {
  program
    .command('topology')
    .description('work with topology files')
    .command('import')
    .description("print a topology as a config's sites and links")
    .argument('<file>', 'an edge list, GML, GraphML, node-link JSON, or a built-in network such as ring:8')
    .action(async (file: string) => {
      const { loadTopology, topologyAsConfig } = await import('@colorcdn/sim');
      const topology = await loadTopology(file);
      const config = topologyAsConfig(topology, file);
      printNotes(topology);
      process.stdout.write(config);
    });
}
