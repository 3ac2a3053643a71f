import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Less is not worth a pause of some 30 ms. */
const MIN_BUFFER_BYTES = 48 * 2 ** 20;

let collect: (() => void) | undefined;

/**
 * Frees the large documents that a job has replaced. The API's thread makes so little lasting garbage that V8 would
 * keep them for a minute, through the next job's peak.
 */
export function freeLargeBuffers(): void {
  if (getHeapStatistics().external_memory < MIN_BUFFER_BYTES) return;
  setFlagsFromString('--expose-gc');
  collect ??= runInNewContext('gc') as () => void;
  collect();
}
