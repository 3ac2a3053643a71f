import type { LogLevel } from '@colorcdn/runtime';
import type { Command } from 'commander';
import { flag } from '../input/flags.ts';
import { parseHttpUrl, parseLogLevel } from '../input/values.ts';
import { exitSoon, stopSignal } from '../shutdown.ts';

interface Flags {
  origin?: string;
  logLevel?: LogLevel;
}

export function addDemoCommand(program: Command): void {
  program
    .command('demo')
    .description('run a whole small CDN on this machine, with a film to play')
    .addOption(
      flag(
        '--origin <URL>',
        'your own origin, or a playlist or video on it (default: a sample origin)',
        parseHttpUrl,
      ),
    )
    .addOption(
      flag(
        '--log-level <LEVEL>',
        "least level of the services' logs (default: errors, and an origin's failures)",
        parseLogLevel,
      ),
    )
    .action(run);
}

async function run({ origin, logLevel }: Flags): Promise<void> {
  const stop = stopSignal();
  try {
    const { runDemo } = await import('../demo/demo.ts');
    await runDemo({ origin, stop, logLevel });
  } finally {
    exitSoon();
  }
}
