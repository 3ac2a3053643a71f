import type { Logger } from '../logger.ts';
import { Repeater } from '../repeat.ts';
import type { Certificates } from './certificates.ts';

/** The files are compared, not watched: a watch misses swapped links and network file systems. */
const RELOAD_EVERY_MS = 2000;

export function keepReloading(certificates: Certificates, logger: Logger): Repeater {
  const reload = () => certificates.reload();
  return new Repeater('reloading certificates', logger, () => RELOAD_EVERY_MS, reload);
}
