// When a store has lost the config, edges and resolvers offer the one that they serve.
import { isDeepStrictEqual } from 'node:util';
import { type Config, configFor, forProtocol1, missingSecrets, type VersionedConfig } from '@colorcdn/core';
import { z } from 'zod';

/** After this the cluster token can no longer change what the config says. */
const PROVISIONAL_MS = 3600_000;

/** A version from outside the store: far more than a cluster counts to, and far from where adding 1 fails. */
export const foreignVersionSchema = z
  .int()
  .positive()
  .max(2 ** 31);

export const configHeadSchema = z.object({
  createdAt: z.number().optional(),
  /** Only on a config that no operator put: 0 for the seed, or else the version under which a node had it. */
  provisional: z.int().optional(),
  /** Only on a config that a followed file made: its path. */
  file: z.string().optional(),
});

export interface StoredConfig extends VersionedConfig {
  head: z.output<typeof configHeadSchema>;
}

/** What the store should hold, if that is anything new. Either way the node can then follow without going back. */
export function weighOffer(
  offer: VersionedConfig,
  stored: StoredConfig | undefined,
  now: number,
): StoredConfig | undefined {
  const head = { createdAt: now, provisional: offer.version };
  const isWhole = missingSecrets(offer.config).length === 0;
  if (!stored) return isWhole ? { ...offer, head } : undefined;
  const mayGiveWay = givesWay(stored, offer, now);
  // A copy without its secrets can't be put in force, and the stored config must not outbid the edges' whole copies.
  if (!isWhole && mayGiveWay) return undefined;
  if (isCopyOf(stored.config, offer.config)) {
    if (offer.version <= stored.version) return undefined;
    return { ...stored, version: offer.version, head: mayGiveWay ? head : stored.head };
  }
  if (mayGiveWay) return { ...offer, head, version: Math.max(offer.version, stored.version + 1) };
  return offer.version < stored.version ? undefined : { ...stored, version: offer.version + 1 };
}

/** Whether `copy` is what some node is served of `whole`. */
const isCopyOf = (whole: Config, copy: Config): boolean =>
  [whole, configFor('edge', whole), configFor('resolver', whole), forProtocol1(whole)].some((view) =>
    isDeepStrictEqual(view, copy),
  );

/** To a newer version, or to the whole of one that came from a node of protocol 1. */
function givesWay({ head, config }: StoredConfig, offer: VersionedConfig, now: number): boolean {
  const { provisional, createdAt = 0 } = head;
  if (provisional === undefined || now - createdAt >= PROVISIONAL_MS) return false;
  if (provisional !== offer.version) return provisional < offer.version;
  return !isDeepStrictEqual(config, offer.config) && isDeepStrictEqual(config, forProtocol1(offer.config));
}
