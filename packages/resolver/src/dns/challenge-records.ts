import { type Challenge, type Config, certificateNames, challengeNameOf } from '@colorcdn/core';
import { TYPE } from './protocol.ts';
import { type DnsRecord, encodeText } from './records.ts';
import type { NameEntry } from './zones.ts';

/** In seconds, for a proof and for the lack of one: an authority's recursor must not remember the last order's. */
const TTL = 1;

/**
 * The TXT records of ACME's dns-01 (RFC 8555, 8.4). Their names exist between orders too, so that no recursor has
 * cached their absence. The zone's own has every proof, for hosts elsewhere that point at it with a CNAME.
 */
export class ChallengeRecords {
  readonly #sharedOwner: string | undefined;
  /** With the records that the config gives each. */
  readonly #owners = new Map<string, { entry: NameEntry; fixed: DnsRecord[] }>();

  /** `add` makes a name exist. */
  constructor(config: Config, add: (name: string) => NameEntry) {
    this.#sharedOwner = config.acme && config.zone && challengeNameOf(config.zone);
    for (const owner of [...certificateNames(config).map(challengeNameOf), this.#sharedOwner ?? []].flat()) {
      const entry = add(owner);
      // The operator's CNAME must stand alone.
      if (entry.alias) continue;
      entry.authority = { ...entry.authority, soa: { ...entry.authority.soa, ttl: TTL } };
      entry.records = entry.records.map((record) =>
        record.type === TYPE.TXT ? { ...record, ttl: TTL } : record,
      );
      this.#owners.set(owner, { entry, fixed: entry.records });
    }
  }

  serve(challenges: readonly Challenge[]): void {
    for (const [owner, { entry, fixed }] of this.#owners) {
      const proofs = challenges
        .filter(({ name }) => owner === this.#sharedOwner || owner === challengeNameOf(name))
        .map(({ proof }) => ({ type: TYPE.TXT, ttl: TTL, data: encodeText(Buffer.from(proof)) }));
      entry.records = [...fixed, ...proofs];
    }
  }
}
