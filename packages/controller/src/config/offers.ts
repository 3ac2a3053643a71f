// When a store has lost the config, edges and resolvers offer the one that they serve.
import { isDeepStrictEqual } from 'node:util';
import type { VersionedConfig } from '@colorcdn/core';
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
  const taken = { ...offer, head: { createdAt: now, provisional: offer.version } };
  if (!stored) return taken;
  if (isDeepStrictEqual(offer.config, stored.config)) {
    if (offer.version <= stored.version) return undefined;
    return givesWay(stored, offer, now) ? taken : { ...stored, version: offer.version };
  }
  if (givesWay(stored, offer, now)) return { ...taken, version: Math.max(offer.version, stored.version + 1) };
  return offer.version < stored.version ? undefined : { ...stored, version: offer.version + 1 };
}

function givesWay(
  { head: { provisional, createdAt = 0 } }: StoredConfig,
  offer: VersionedConfig,
  now: number,
) {
  return provisional !== undefined && provisional < offer.version && now - createdAt < PROVISIONAL_MS;
}
