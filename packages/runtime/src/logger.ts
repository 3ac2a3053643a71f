import type { Logger } from 'pino';
import * as libraries from './libraries.ts';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const BATCH_BYTES = 48 * 1024;
const FLUSH_EVERY_MS = 200;
/** Lines are dropped past this backlog: a stalled log reader must not stall viewers or fill memory. */
const MAX_BACKLOG_BYTES = 16 * 2 ** 20;

/** JSON lines on standard output, written in batches. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  const pino = libraries.pino();
  if (level === 'silent') return pino({ level }, { write() {} });
  const output = pino.destination({
    sync: false,
    minLength: BATCH_BYTES,
    maxWrite: 2 * BATCH_BYTES,
    maxLength: MAX_BACKLOG_BYTES,
  });
  // Given single lines, the destination would measure its whole batch again for each.
  let lines = '';
  const handOver = () => {
    if (lines) output.write(lines);
    lines = '';
  };
  const write = (line: string) => {
    lines += line;
    if (lines.length >= BATCH_BYTES) handOver();
  };
  setInterval(() => {
    handOver();
    output.flush();
  }, FLUSH_EVERY_MS).unref();
  process.prependOnceListener('exit', handOver);
  return pino({ level, base: { name } }, { write });
}

/** Hands each JSON line to `write` at once. */
export function createRelayLogger(name: string, level: LogLevel, write: (line: string) => void): Logger {
  return libraries.pino()({ level, base: { name } }, { write });
}

/** Adds another process's whole lines to a logger's output. */
export function writeLines(logger: Logger, lines: string): void {
  Reflect.get(logger, libraries.pino().symbols.streamSym).write(lines);
}
