// The name under which a response is stored. The edge, purges, prewarms, "explain" and the simulator all get it here.
//
// Rules that decide which bytes a URL stands for, or who may share them, give the key a partition. What was stored under
// other such rules, for another host or before a change, is then never found. Lifetimes are no part of a partition: the
// edge applies them to what it has. Two requests with one key always have the same lifetimes.

import { hash } from 'node:crypto';
import type { RuleSettings } from '../config/rules.ts';
import type { Service } from '../config/service.ts';
import { hash32 } from '../hash.ts';
import { NO_SETTINGS, RuleSet } from '../rules/rule-set.ts';
import { withKeyedQuery } from './keyed-query.ts';
import { pathOf } from './target.ts';

/** No target holds a space, so none can name another partition. The "?" lets `pathOf` read a key. */
const PARTITION_MARK = '? ';
const PARTITION_LENGTH = 16;
const LIFETIMES = ['ttl', 'defaultTtl', 'staleIfError'] as const;

export interface CacheKey {
  /** A path and query, and then any partition. With the service's id, it names the stored object. */
  readonly key: string;
  /** From `objectHash`. */
  readonly hash: number;
  /** A digest of the rules that the object depends on, if there are any. */
  readonly partition: string | undefined;
  /** What the service's rules say for the URL. */
  readonly settings: RuleSettings;
}

type KeyedService = Pick<Service, 'id' | 'rules'> & Partial<Pick<Service, 'origins'>>;

const partitions = new WeakMap<RuleSettings, { service: KeyedService; partition: string | undefined }>();

/** `target` is a path and query from `parseTarget`, without a token. */
export function cacheKeyOf(service: KeyedService, target: string, host?: string): CacheKey {
  const settings = service.rules ? RuleSet.of(service.rules).settingsFor(pathOf(target), host) : NO_SETTINGS;
  const partition = settings === NO_SETTINGS ? undefined : partitionOf(service, settings, target, host);
  const keyed = partition && settings.query ? withKeyedQuery(target, settings.query) : target;
  const key = partition ? keyed + PARTITION_MARK + partition : keyed;
  return { key, hash: objectHash(service.id, key), partition, settings };
}

/** A key's path and query. A request for them has the same key. */
export function targetOfKey(key: string): string {
  const mark = key.indexOf(PARTITION_MARK);
  return mark < 0 ? key : key.slice(0, mark);
}

/** 30 bits of the cache key. It is part of file names and piece ids, and must never change. */
export const objectHash = (service: string, key: string): number => hash32(key, hash32(service)) >>> 2;

/** Whether `ttl` also holds for what is private, no-store or asked for with credentials. */
export const isForced = ({ force, ttl }: RuleSettings): boolean => force === true && ttl !== undefined;

function partitionOf(
  service: KeyedService,
  settings: RuleSettings,
  target: string,
  host: string | undefined,
) {
  const known = partitions.get(settings);
  if (known?.service === service) return known.partition;
  const text = JSON.stringify({
    ...sourceOf(service, settings),
    ...sharingOf(settings),
    ...hostsWithOwnLifetimes(service, pathOf(target), host),
  });
  const partition = text === '{}' ? undefined : hash('sha256', text).slice(0, PARTITION_LENGTH);
  partitions.set(settings, { service, partition });
  return partition;
}

// What the next three return is part of file names: a change to its form empties the cache of URLs with such rules.

function sourceOf({ origins = [] }: KeyedService, settings: RuleSettings) {
  const { rewrite, followRedirects } = settings;
  const placeOf = (id: string) => {
    const origin = origins.find((each) => each.id === id);
    return origin ? `${origin.url} ${origin.host ?? ''}` : id;
  };
  return {
    origins: sorted(settings.origins?.map(placeOf)),
    rewrite: rewrite && [rewrite.from, rewrite.to],
    redirects: Array.isArray(followRedirects) ? followRedirects.toSorted() : followRedirects || undefined,
  };
}

function sharingOf(settings: RuleSettings) {
  const { query, ignoreVary, cache } = settings;
  return {
    keep: query?.keep?.toSorted(),
    drop: sorted(query?.drop),
    ignoreVary: sorted(ignoreVary?.map((name) => name.toLowerCase())),
    force: isForced(settings) || undefined,
    bypass: cache === false || undefined,
  };
}

/** For each lifetime, the hosts of the rule that gives it. */
function hostsWithOwnLifetimes({ rules = [] }: KeyedService, path: string, host: string | undefined) {
  const indexes = RuleSet.of(rules).matching(path, host);
  const matching = rules.filter((_, at) => indexes.includes(at));
  const hostsOf = (name: (typeof LIFETIMES)[number]) =>
    sorted(matching.findLast((rule) => rule[name] !== undefined)?.match?.hosts);
  return Object.fromEntries(LIFETIMES.map((name) => [name, hostsOf(name)]));
}

const sorted = (list: readonly string[] | undefined) => (list?.length ? list.toSorted() : undefined);
