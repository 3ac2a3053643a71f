// A peer that can't reach the origin may answer with a degraded copy: less than the object, but still of use.
import { setTimeout as sleep } from 'node:timers/promises';
import { isTrouble } from '../http/errors.ts';
import type { UpstreamResponse } from './response.ts';

/** The wait for an origin that has just timed out, or that a peer could not reach. */
export const SHORT_WAIT_MS = 1000;
/** No larger object is ever degraded. */
export const MAX_DEGRADABLE_BYTES = 8 * 2 ** 20;

/** The peer alone may be cut off, so its degraded answer is used only if this edge has no better luck. */
export async function preferOrigin(
  degraded: UpstreamResponse,
  fromOrigin: Promise<UpstreamResponse>,
): Promise<UpstreamResponse> {
  const arrival = fromOrigin.then(async (response) => {
    if (isTrouble(response.status)) return undefined;
    await response.peek(MAX_DEGRADABLE_BYTES);
    return response;
  });
  const full = await Promise.race([
    arrival.catch(() => undefined),
    sleep(SHORT_WAIT_MS, undefined, { ref: false }),
  ]);
  if (full) {
    degraded.close();
    return full;
  }
  fromOrigin.then(
    (late) => late.close(),
    () => {},
  );
  return degraded;
}
