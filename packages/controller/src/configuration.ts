import { isDeepStrictEqual } from 'node:util';
import { type Config, type VersionedConfig, versionedConfigSchema, withSecrets } from '@colorcdn/core';
import { decodeJson, encodeJson } from './json.ts';
import { checkSchedule } from './planning/schedule.ts';
import { Problem } from './problem.ts';
import { DocumentCache, type Edition } from './published.ts';
import { type Documents, stamped, UnavailableError } from './store/store.ts';

const MAX_WRITE_ATTEMPTS = 20;

export const NO_CONFIG = 'there is no config yet: PUT one to /v1/config';

/** The config in force. */
export class Configuration {
  readonly #documents: Documents;
  readonly #cache: DocumentCache<VersionedConfig>;

  constructor(documents: Documents) {
    this.#documents = documents;
    this.#cache = new DocumentCache(documents, 'config', ({ body }) =>
      decodeJson(body, versionedConfigSchema, 'the stored config'),
    );
  }

  current(): Promise<Edition<VersionedConfig> | undefined> {
    return this.#cache.current();
  }

  /** For what can't be done without a config. */
  async required(): Promise<Edition<VersionedConfig>> {
    const edition = await this.current();
    if (!edition) throw new Problem(409, NO_CONFIG);
    return edition;
  }

  /** Only fills an empty store, and says whether it did. */
  seed(config: Config): Promise<boolean> {
    return this.#write({ version: 1, config: withSecrets(config, undefined) }, undefined);
  }

  /**
   * Returns the version now in force, which is the old one if nothing changed. `precondition` is given the
   * version that would be replaced, and throws to refuse.
   */
  async replace(given: Config, precondition: (version: number | undefined) => void): Promise<number> {
    checkSchedule(given, 'config');
    for (let attempt = 0; attempt < MAX_WRITE_ATTEMPTS; attempt++) {
      const old = await this.current();
      precondition(old?.value.version);
      const config = withSecrets(given, old?.value.config);
      if (old && isDeepStrictEqual(old.value.config, config)) return old.value.version;
      const version = (old?.value.version ?? 0) + 1;
      if (await this.#write({ version, config }, old?.published.stamp)) return version;
    }
    throw new UnavailableError('too many others are changing the config');
  }

  #write(versioned: VersionedConfig, replaces: string | undefined): Promise<boolean> {
    return this.#documents.write('config', stamped('', encodeJson(versioned)), replaces);
  }
}
