import type { Logger } from 'pino';
import * as libraries from './libraries.ts';
import { LogOutput } from './log-output.ts';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** JSON lines on standard output, written in batches. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  const pino = libraries.pino();
  if (level === 'silent') return pino({ level }, { write() {} });
  return pino({ level, base: { name } }, new LogOutput());
}

/** Hands each JSON line to `write` at once. */
export function createRelayLogger(name: string, level: LogLevel, write: (line: string) => void): Logger {
  return libraries.pino()({ level, base: { name } }, { write });
}

/** Adds another process's whole lines to a logger's output. */
export function writeLines(logger: Logger, lines: string): void {
  Reflect.get(logger, libraries.pino().symbols.streamSym).write(lines);
}
