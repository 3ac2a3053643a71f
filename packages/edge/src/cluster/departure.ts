// The time between an edge's decision to go and the closing of its listeners.

import { setTimeout as sleep } from 'node:timers/promises';
import { type Config, durationMs } from '@colorcdn/core';
import type { Logger } from '@colorcdn/runtime';
import type { Membership } from './membership.ts';

/** For resolvers and peers to learn of it, from the controller or else by their next health check. */
const NOTICE_MS = 3000;
/** For a player that resolved the name in the TTL's last moment. */
const MARGIN_MS = 2000;
/** Longer than a segment, so that each player asks once meanwhile, and is told that its connection ends. */
const LAST_REQUESTS_MS = 12_000;
/** The same for a load balancer, whose connections are busy. */
const LAST_BALANCED_REQUESTS_MS = 500;

interface Departure {
  membership: Membership;
  view: { readonly config: Config | undefined };
  endKeepAlive(): void;
  logger: Logger;
}

/** Drains the edge, and resolves once no DNS answer that names it can still be cached, or on `hurry`. */
export async function leaveDns(
  { membership, view, endKeepAlive, logger }: Departure,
  hurry: AbortSignal,
): Promise<void> {
  const pause = (ms: number) => sleep(ms, undefined, { signal: hurry }).catch(() => {});
  const drainedAt = performance.now();
  membership.drain();
  if (!view.config) return;

  await pause(NOTICE_MS);
  const ttlMs = durationMs(view.config.resolver.ttl);
  // Every resolver checks every edge's health, so without checks there is no resolver.
  const isInDns = membership.checkedAt >= drainedAt - ttlMs;
  const waitMs = isInDns ? ttlMs + MARGIN_MS : LAST_BALANCED_REQUESTS_MS;
  if (isInDns) logger.info({ seconds: waitMs / 1000 }, 'serving until DNS answers expire');
  if (waitMs > LAST_REQUESTS_MS) await pause(waitMs - LAST_REQUESTS_MS);
  endKeepAlive();
  await pause(Math.min(waitMs, LAST_REQUESTS_MS));
}
