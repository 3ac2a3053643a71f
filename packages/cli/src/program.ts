import { readFileSync } from 'node:fs';
import { Command } from 'commander';
import { addAdminCommands } from './commands/admin/index.ts';
import { addControllerCommand } from './commands/controller.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addEdgeCommand } from './commands/edge.ts';
import { addPaperCommand } from './commands/paper.ts';
import { addResolverCommand } from './commands/resolver.ts';
import { addRolloutCommand } from './commands/rollout.ts';
import { addSignCommand } from './commands/sign.ts';
import { addSimCommand } from './commands/sim.ts';
import { addTopologyCommand } from './commands/topology.ts';
import { printError } from './failure.ts';
import { handleRepeatedFlags } from './input/repeated-flags.ts';

/** Each command imports its service only when it runs, so none pays for the others' start-up. */
export function program(): Command {
  const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
  const colorcdn = new Command('colorcdn')
    .description('A cooperative video CDN. New here? Run: colorcdn demo')
    .version(version)
    .configureOutput({ outputError: (message) => printError(message.replace(/^error: /, '')) });
  addDemoCommand(colorcdn);
  addControllerCommand(colorcdn);
  addEdgeCommand(colorcdn);
  addResolverCommand(colorcdn);
  addRolloutCommand(colorcdn);
  addSignCommand(colorcdn);
  addSimCommand(colorcdn);
  addPaperCommand(colorcdn);
  addTopologyCommand(colorcdn);
  addAdminCommands(colorcdn);
  handleRepeatedFlags(colorcdn);
  return colorcdn;
}
