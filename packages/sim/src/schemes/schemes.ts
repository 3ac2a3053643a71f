import { hash, lfu, lru, lruEnRoute, none, tinyLfuEnRoute } from './baselines.ts';
import { colored } from './colored.ts';
import type { Scheme } from './scheme.ts';
import { hashLocal, ring, ringOnly } from './two-tier.ts';

export const SCHEMES = {
  none,
  lru,
  'lru-enroute': lruEnRoute,
  lfu,
  'tinylfu-enroute': tinyLfuEnRoute,
  hash,
  'hash-local': hashLocal,
  ring,
  'ring-only': ringOnly,
  'color-spr': colored({ refine: false, routing: 'shortest-path' }),
  color: colored({ refine: false, routing: 'color' }),
  refined: colored({ refine: true, routing: 'color' }),
} satisfies Record<string, Scheme>;

export type SchemeName = keyof typeof SCHEMES;

export const SCHEME_NAMES = Object.keys(SCHEMES) as readonly SchemeName[];

/** What ordinary caches can be set up to do. */
export const STOCK_LAYOUTS: readonly SchemeName[] = [
  'lru',
  'lru-enroute',
  'lfu',
  'tinylfu-enroute',
  'hash',
  'hash-local',
  'ring',
  'ring-only',
];
