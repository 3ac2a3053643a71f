import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';

/** Less is not worth a pause of some 30 ms. */
const MIN_BUFFER_BYTES = 48 * 2 ** 20;

let collect: (() => void) | undefined;

/** Frees the large documents that this thread has let go of. V8 would keep them for up to a minute, through the next peak. */
export function freeLargeBuffers(): void {
  if (getHeapStatistics().external_memory < MIN_BUFFER_BYTES) return;
  setFlagsFromString('--expose-gc');
  collect ??= runInNewContext('gc') as () => void;
  collect();
}
