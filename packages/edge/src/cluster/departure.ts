// The time between an edge's decision to go and the closing of its listeners.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Config, durationMs } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import type { Membership } from './membership.ts';

/** For resolvers and peers to learn of it, from the controller or else by their next health check. */
const NOTICE_MS = 3000;
/** For a player that resolved the name in the TTL's last moment. */
const MARGIN_MS = 2000;
const LONGEST_TTL_MS = 60_000;

/** Drains the edge, and resolves once no DNS answer that names it can still be cached, or on `hurry`. */
export async function leaveDns(
  membership: Membership,
  view: { readonly config: Config | undefined },
  logger: Logger,
  hurry: AbortSignal,
): Promise<void> {
  const pause = (ms: number) => sleep(ms, undefined, { signal: hurry }).catch(() => {});
  const drainedAt = performance.now();
  membership.drain();
  if (!view.config) return;

  await pause(NOTICE_MS);
  const ttlMs = durationMs(view.config.resolver.ttl);
  // Every resolver checks every edge's health, so without checks there is no resolver.
  if (membership.checkedAt < drainedAt - ttlMs) return;
  if (ttlMs > LONGEST_TTL_MS) logger.warn(`serving through only ${LONGEST_TTL_MS / 1000} s of resolver.ttl`);
  const waitMs = Math.min(ttlMs, LONGEST_TTL_MS) + MARGIN_MS;
  logger.info({ seconds: waitMs / 1000 }, 'serving until DNS answers expire');
  await pause(waitMs);
}
