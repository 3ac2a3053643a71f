import { destination, type Logger, pino, symbols } from 'pino';

export type { Logger };

export const LOG_LEVELS = ['trace', 'debug', 'info', 'warn', 'error', 'fatal', 'silent'] as const;
export type LogLevel = (typeof LOG_LEVELS)[number];

const BATCH_BYTES = 8192;
const FLUSH_EVERY_MS = 200;
/** Lines are dropped past this backlog: a stalled log reader must not stall viewers or fill memory. */
const MAX_BACKLOG_BYTES = 16 * 2 ** 20;

/** JSON lines on standard output, written in batches. */
export function createLogger(name: string, level: LogLevel = 'info'): Logger {
  if (level === 'silent') return pino({ level }, { write() {} });
  const output = destination({
    sync: false,
    minLength: BATCH_BYTES,
    maxLength: MAX_BACKLOG_BYTES,
    periodicFlush: FLUSH_EVERY_MS,
  });
  return pino({ level, base: { name } }, output);
}

/** Adds another process's whole lines to a logger's output. */
export function writeLines(logger: Logger, lines: string): void {
  Reflect.get(logger, symbols.streamSym).write(lines);
}
