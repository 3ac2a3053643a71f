import { InputError } from '@colorcdn/core';

const EXIT_CODES = { refused: 1, unavailable: 2, 'job failed': 3, 'job unfinished': 4 };

/** An error of one line, with an exit code by which a script can tell whether to try again. */
export class Failure extends InputError {
  readonly kind: keyof typeof EXIT_CODES;
  readonly exitCode: number;

  constructor(kind: keyof typeof EXIT_CODES, message: string) {
    super(message);
    this.kind = kind;
    this.exitCode = EXIT_CODES[kind];
  }
}

/** For a step that was taken all the same. It leaves the exit code alone. */
export const printWarning = (message: string): void => printError(`warning: ${message}`);

export function printError(message: string): void {
  process.stderr.write(`colorcdn: ${message.trim().replace(/[\p{Cc}\p{Bidi_Control}]+/gu, ' ')}\n`);
}
