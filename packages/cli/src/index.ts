import { readFileSync } from 'node:fs';
import { InputError } from '@colorcdn/core';
import { Command } from 'commander';
import { addAdminCommands } from './commands/admin/index.ts';
import { addControllerCommand } from './commands/controller.ts';
import { addDemoCommand } from './commands/demo.ts';
import { addEdgeCommand } from './commands/edge.ts';
import { addPaperCommand } from './commands/paper.ts';
import { addResolverCommand } from './commands/resolver.ts';
import { addSignCommand } from './commands/sign.ts';
import { addSimCommand } from './commands/sim.ts';
import { addTopologyCommand } from './commands/topology.ts';
import { Failure } from './failure.ts';
import { forgetEmptyVariables } from './input/flags.ts';

/** Runs the command line of this process. A user's mistake is one line on standard error and exit code 1. */
export async function main(): Promise<void> {
  forgetEmptyVariables();
  try {
    await program().parseAsync();
  } catch (error) {
    if (!(error instanceof InputError)) throw error;
    printError(error.message);
    process.exitCode = error instanceof Failure ? error.exitCode : 1;
  }
}

/** Each command imports its service only when it runs, so none pays for the others' start-up. */
function program(): Command {
  const { version } = JSON.parse(readFileSync(new URL('../package.json', import.meta.url), 'utf8'));
  const colorcdn = new Command('colorcdn')
    .description('A cooperative video CDN. New here? Run: colorcdn demo')
    .version(version)
    .configureOutput({ outputError: (message) => printError(message.replace(/^error: /, '')) });
  addDemoCommand(colorcdn);
  addControllerCommand(colorcdn);
  addEdgeCommand(colorcdn);
  addResolverCommand(colorcdn);
  addSignCommand(colorcdn);
  addSimCommand(colorcdn);
  addPaperCommand(colorcdn);
  addTopologyCommand(colorcdn);
  addAdminCommands(colorcdn);
  return colorcdn;
}

function printError(message: string): void {
  process.stderr.write(`colorcdn: ${message.trim().replace(/[\p{Cc}\p{Bidi_Control}]+/gu, ' ')}\n`);
}
