import { createLogger, type Logger, type LogLevel } from '@colorcdn/runtime';
import { exitSoon, stopSignal, whenAborted } from '../shutdown.ts';

interface Service {
  close(): Promise<void>;
}

/** Runs a service until a signal stops it. The logger flushes itself when the process exits. */
export async function serve(name: string, level: LogLevel, start: (logger: Logger) => Promise<Service>) {
  const stop = stopSignal();
  const logger = createLogger(name, level);
  try {
    const service = await start(logger);
    logger.info({ signal: await whenAborted(stop) }, 'stopping');
    await service.close();
    logger.info('stopped');
  } finally {
    exitSoon();
  }
}
