import { isDeepStrictEqual } from 'node:util';
import { configFor, forProtocol1, type VersionedConfig, versionedConfigSchema } from '@colorcdn/core';
import { type ControllerClient, ControllerError } from './controller-client.ts';
import { MirroredDocument, type MirrorOptions } from './mirrored-document.ts';

/**
 * A copy of the config that never steps back. A controller whose store has lost the config is offered this one, and
 * either takes it or gives its own a higher version.
 */
export class MirroredConfig extends MirroredDocument<VersionedConfig> {
  readonly #client: ControllerClient;

  constructor(options: MirrorOptions) {
    super('config', versionedConfigSchema, options);
    this.#client = options.client;
  }

  /** A controller of protocol 1 sends secrets to resolvers too, and a resolver of protocol 1 has saved them. */
  protected override trim(whole: VersionedConfig): VersionedConfig {
    const config = configFor(this.#client.role, whole.config);
    return isDeepStrictEqual(config, whole.config) ? whole : { ...whole, config };
  }

  protected override async defend(theirs: VersionedConfig | undefined): Promise<boolean> {
    const own = this.value;
    if (!own || (theirs && theirs.version > own.version) || isDeepStrictEqual(theirs, own)) return false;
    // The copy is what this node was served before its upgrade.
    if (theirs && isDeepStrictEqual(own, { ...theirs, config: forProtocol1(theirs.config) })) return false;
    try {
      await this.#client.upload('/config-offers', own);
      return true;
    } catch (error) {
      // A controller of another release may never take the offer, and must still be followed.
      if (error instanceof ControllerError && [400, 404, 413].includes(error.status ?? 0)) return false;
      throw error;
    }
  }
}
