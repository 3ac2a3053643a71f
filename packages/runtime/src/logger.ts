import type { DestinationStream, Logger } from 'pino';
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
export function writeLines(logger: Logger, lines: string | Buffer): void {
  const output = outputOf(logger);
  if (output instanceof LogOutput && typeof lines !== 'string') output.writeBatch(lines);
  else output.write(lines.toString());
}

/** Like `logger.info`, for lines that are too many for that. It takes JSON members, each after a comma. */
export function infoWriter(logger: Logger): (members: string) => void {
  if (!logger.isLevelEnabled('info')) return () => {};
  const output = outputOf(logger);
  const bindings: string = Reflect.get(logger, libraries.pino().symbols.chindingsSym);
  let [time, start] = [0, ''];
  return (members) => {
    const now = Date.now();
    // Unlike "+", a join leaves one piece for the output to copy.
    if (now !== time) [time, start] = [now, ['{"level":30,"time":', now, bindings].join('')];
    output.write(`${start}${members}}\n`);
  };
}

const outputOf = (logger: Logger): DestinationStream =>
  Reflect.get(logger, libraries.pino().symbols.streamSym);
