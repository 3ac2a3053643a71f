// The name under which a response is stored. The edge, purges, prewarms, "explain" and the simulator all get it here.

import type { RuleSettings } from '../config/rules.ts';
import type { Service } from '../config/service.ts';
import { hash32 } from '../hash.ts';
import { NO_SETTINGS, RuleSet } from '../rules/rule-set.ts';
import { pathOf } from './target.ts';

export interface CacheKey {
  /** A path and query. With the service's id, it names the stored object. */
  readonly key: string;
  /** From `objectHash`. */
  readonly hash: number;
  /** What the service's rules say for the URL. */
  readonly settings: RuleSettings;
}

/** `target` is a path and query from `parseTarget`, without a token. */
export function cacheKeyOf(service: Pick<Service, 'id' | 'rules'>, target: string, host?: string): CacheKey {
  const settings = service.rules ? RuleSet.of(service.rules).settingsFor(pathOf(target), host) : NO_SETTINGS;
  return { key: target, hash: objectHash(service.id, target), settings };
}

/** 30 bits of the cache key. It is part of file names and piece ids, and must never change. */
export const objectHash = (service: string, key: string): number => hash32(key, hash32(service)) >>> 2;
