import type { Area } from '@colorcdn/core';
import type { Unshared } from './freshness.ts';

/** Why a request went on from the edge (RFC 9211, 2.2). */
export type Forward = 'uri-miss' | 'vary-miss' | 'stale' | 'partial' | 'method' | 'bypass';

/** An image variant was stored as it is, or was made from a wider copy that was. */
type VariantHit = 'exact' | 'useful';

/** What the edge did with a request. It feeds Cache-Status, the access log and the metrics. */
export type Handling =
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
      readonly detail?: Unshared | 'served-stale' | 'failed';
      /** It shared another request's fetch. */
      readonly collapsed?: boolean;
      /** The entries of the edges beyond this one. */
      readonly beyond?: string | undefined;
    };

/** A node id as a structured field item: a token where it is one, and otherwise a string. */
export function cacheName(nodeId: string): string {
  return /^[a-z]/i.test(nodeId) ? nodeId : `"${nodeId}"`;
}

export function formatCacheStatus(name: string, handling: Handling): string {
  if (handling.result === 'hit') {
    const entry = `${name}; hit; detail=${handling.detail}`;
    return handling.variant ? `${entry}; variant=${handling.variant}` : entry;
  }
  if (handling.result === 'refused') return `${name}; detail=refused`;
  const { result, detail, collapsed, beyond } = handling;
  const entry = `${name}; fwd=${result}${collapsed ? '; collapsed' : ''}${detail ? `; detail=${detail}` : ''}`;
  return beyond ? `${beyond}, ${entry}` : entry;
}
