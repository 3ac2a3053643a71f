import { setTimeout as delay } from 'node:timers/promises';

const POLL_MS = 25;

type Falsy = false | 0 | '' | null | undefined;

/**
 * Polls `check` until it returns something truthy, and returns that. A check that throws counts as
 * "not yet". On timeout the error names `what` was awaited, with the last thrown error as its cause.
 */
export async function until<T>(
  what: string,
  check: () => T | Falsy | Promise<T | Falsy>,
  timeoutMs = 20_000,
): Promise<T> {
  const deadline = performance.now() + timeoutMs;
  let cause: unknown;
  do {
    try {
      const value = await check();
      if (value) return value;
      cause = undefined;
    } catch (error) {
      cause = error;
    }
    await delay(POLL_MS);
  } while (performance.now() < deadline);
  throw new Error(`waited ${timeoutMs} ms in vain until ${what}`, { cause });
}
