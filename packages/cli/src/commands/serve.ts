import { createLogger, type Logger, type LogLevel } from '@colorcdn/runtime';
import { exitSoon, hurrySignal, stopSignal, whenAborted, withoutCloseLimit } from '../shutdown.ts';
import { favorServingThread } from './one-core.ts';

interface Service {
  /** The slow part of stopping, for which only SIGTERM has the patience. */
  leave?(hurry: AbortSignal): Promise<void>;
  close(): Promise<void>;
}

/** Runs a service until a signal stops it. The logger flushes itself when the process exits. */
export async function serve(name: string, level: LogLevel, start: (logger: Logger) => Promise<Service>) {
  favorServingThread();
  const [stop, hurry] = [stopSignal(), hurrySignal()];
  const logger = createLogger(name, level);
  try {
    const service = await start(logger);
    logger.info({ signal: await whenAborted(stop) }, 'stopping');
    if (stop.reason === 'SIGTERM') await withoutCloseLimit(service.leave?.(hurry));
    await service.close();
    logger.info('stopped');
  } finally {
    exitSoon();
  }
}
