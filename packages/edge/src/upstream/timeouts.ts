import { durationMs } from '@colorcdn/core';
import type { CacheRequest } from '../http/cache-request.ts';

/** A low-latency playlist reload may be held for three target durations. */
const BLOCKING_RELOAD_MS = 30_000;
const PEER_MARGIN_MS = 5000;

export const isBlockingReload = ({ target }: CacheRequest): boolean => /[?&]_HLS_msn=/.test(target);

/** How long an origin may stay silent. */
export function timeoutOf(request: CacheRequest): number {
  return Math.max(
    durationMs(request.service.originTimeout),
    isBlockingReload(request) ? BLOCKING_RELOAD_MS : 0,
  );
}

/** A peer must have time to try each origin, and to say that it failed. */
export function peerTimeoutOf(request: CacheRequest): number {
  return (timeoutOf(request) + PEER_MARGIN_MS) * Math.max(2, request.service.origins.length);
}
