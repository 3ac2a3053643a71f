import { InputError } from '@colorcdn/core';
import { Failure, printError } from './failure.ts';
import { forgetEmptyVariables } from './input/flags.ts';
import { program } from './program.ts';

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
