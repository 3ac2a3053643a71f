import type { Area } from '@colorcdn/core';
import type { UncacheableReason } from './freshness.ts';

/** Why a request went on from the edge (RFC 9211, 2.2). */
export type Forward = 'uri-miss' | 'vary-miss' | 'stale' | 'partial' | 'method' | 'bypass';

/** A derived object was stored as it is, or was made from another that was. */
type VariantHit = 'exact' | 'useful';

/** What the edge did with a request. It feeds Cache-Status, the access log and the metrics. */
export type CacheStatus =
  | {
      readonly result: 'hit';
      readonly detail: 'degraded';
      readonly area: Area;
      readonly variant?: VariantHit;
    }
  | { readonly result: 'hit'; readonly detail: Area; readonly variant?: VariantHit }
  | { readonly result: 'refused' }
  | {
      readonly result: Forward;
      readonly detail?: UncacheableReason | 'served-stale' | 'failed';
      /** It shared another request's fetch. */
      readonly collapsed?: boolean;
      /** The entries of the edges beyond this one. */
      readonly beyond?: string | undefined;
    };

/** A node id as a structured field item: a token where it is one, and otherwise a string. */
export function cacheName(nodeId: string): string {
  return /^[a-z]/i.test(nodeId) ? nodeId : `"${nodeId}"`;
}

export function formatCacheStatus(name: string, cacheStatus: CacheStatus): string {
  if (cacheStatus.result === 'hit') {
    const entry = `${name}; hit; detail=${cacheStatus.detail}`;
    return cacheStatus.variant ? `${entry}; variant=${cacheStatus.variant}` : entry;
  }
  if (cacheStatus.result === 'refused') return `${name}; detail=refused`;
  const { result, detail, collapsed, beyond } = cacheStatus;
  const entry = `${name}; fwd=${result}${collapsed ? '; collapsed' : ''}${detail ? `; detail=${detail}` : ''}`;
  return beyond ? `${beyond}, ${entry}` : entry;
}
