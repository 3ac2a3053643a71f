import type { DestinationStream, Logger } from 'pino';
import * as libraries from './libraries.ts';
import { LogOutput } from './log-output.ts';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

/** The `info` methods of the loggers made here, which their children inherit. Their lines have a known form. */
const plainInfo = new WeakSet<Logger['info']>();

function plainLogger(name: string, level: LogLevel, output: DestinationStream): Logger {
  const logger = libraries.pino()({ level, base: { name } }, output);
  plainInfo.add(logger.info);
  return logger;
}

/** JSON lines on standard output, written in batches. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  return plainLogger(name, level, level === 'silent' ? { write() {} } : new LogOutput());
}

/** Hands each JSON line to `write` at once. */
export function createRelayLogger(name: string, level: LogLevel, write: (line: string) => void): Logger {
  return plainLogger(name, level, { write });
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
  // A caller's own logger may format or redact in its own way.
  if (!plainInfo.has(logger.info)) {
    return (members) => {
      const { msg, ...fields } = JSON.parse(`{${members.slice(1)}}`);
      logger.info(fields, msg);
    };
  }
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
