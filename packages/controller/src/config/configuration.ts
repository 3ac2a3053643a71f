import { isDeepStrictEqual } from 'node:util';
import {
  type Config,
  type Heartbeat,
  type VersionedConfig,
  versionedConfigSchema,
  withSecrets,
} from '@colorcdn/core';
import { History } from '../documents/history.ts';
import { decodeJson, encodeJson } from '../documents/json.ts';
import { OptimisticLock } from '../documents/optimistic-lock.ts';
import { type CachedDocument, DocumentCache } from '../documents/published.ts';
import { Problem } from '../problem.ts';
import { type Documents, type Freshness, type StoredDocument, stamped } from '../store/store.ts';
import { checkFleet } from './fleet.ts';
import { configHeadSchema, type StoredConfig, weighOffer } from './offers.ts';
import { checkSchedule } from './schedule.ts';
import type { Tenures } from './tenures.ts';

export const MAX_CONFIG_BYTES = 8 * 2 ** 20;
export const NO_CONFIG = 'there is no config yet: PUT one to /v1/config';

/** The config in force, and those before it. */
export class Configuration {
  readonly #documents: Documents;
  readonly #nodes: () => Promise<Heartbeat[]>;
  readonly #tenures: Tenures;
  readonly #cache: DocumentCache<VersionedConfig>;
  readonly #history: History;
  readonly #lock = new OptimisticLock('config');

  constructor(documents: Documents, nodes: () => Promise<Heartbeat[]>, tenures: Tenures) {
    this.#tenures = tenures;
    this.#nodes = nodes;
    this.#documents = documents;
    this.#cache = new DocumentCache(documents, 'config', configOf);
    this.#history = new History(documents, 'config-history');
  }

  current(freshness?: Freshness): Promise<CachedDocument<VersionedConfig> | undefined> {
    return this.#cache.current(freshness);
  }

  /** For what can't be done without a config. */
  async required(): Promise<CachedDocument<VersionedConfig>> {
    const cached = await this.current();
    if (!cached) throw new Problem(409, NO_CONFIG);
    return cached;
  }

  /** Only fills an empty store, and says whether it did. */
  seed(config: Config): Promise<boolean> {
    return this.#write({ version: 1, config: withSecrets(config, undefined) }, undefined, {
      createdAt: Date.now(),
      provisional: 0,
    });
  }

  /** Newest first. */
  async versions(): Promise<{ version: number; createdAt?: number; file?: string }[]> {
    const document = await this.#documents.read('config');
    const current = (await this.current())?.value.version;
    if (!document || !current) return [];
    const all = [{ version: current, head: document.head }, ...(await this.#history.before(current))];
    return all.map((each) => {
      const { createdAt, file } = headOf(each);
      return { version: each.version, createdAt, file };
    });
  }

  async at(version: number): Promise<Config> {
    const current = (await this.current())?.value;
    if (!current) throw new Problem(404, NO_CONFIG);
    if (current.version === version) return current.config;
    const document = await this.#history.read(version, current.version);
    if (document) return configOf(document).config;
    throw new Problem(404, `there is no config ${version}; /v1/config/versions lists those that are kept`);
  }

  /**
   * Returns what is now in force, which keeps its version if nothing changed. `make` throws to refuse, and is called
   * again if another controller's change came first. `file` is the followed file, if that makes the change.
   */
  async change(
    make: (old: StoredConfig | undefined) => Config | Promise<Config>,
    file?: string,
  ): Promise<VersionedConfig> {
    // If the store is away, say so without waiting for a turn.
    await this.current();
    return this.#lock.update(async () => {
      const document = await this.#documents.read('config');
      const old = document && storedConfigOf(document);
      const config = await this.vet(await make(old), old?.config);
      const head = { createdAt: Date.now(), file };
      if (old && isDeepStrictEqual(old.config, config)) {
        const same = { version: old.version, config };
        // What a file has confirmed must no longer give way to a node's offer.
        const isFirm = file === undefined || old.head.provisional === undefined;
        return (isFirm || (await this.#write(same, document.stamp, head))) && same;
      }
      if (old)
        await Promise.all([
          this.#history.keep(old.version, document),
          this.#tenures.follow(old.config, config),
        ]);
      const versioned = { version: (old?.version ?? 0) + 1, config };
      return (await this.#write(versioned, document?.stamp, head)) && versioned;
    });
  }

  /** Makes the checks that a change from `old` must pass, and returns the config with the secrets that it keeps. */
  async vet(given: Config, old: Config | undefined): Promise<Config> {
    const config = withSecrets(given, old);
    checkSchedule(config, 'config');
    await checkFleet(config, old, this.#nodes);
    return config;
  }

  /** Puts an exported config in force, under its own version if that is a step forward. Returns the version. */
  reinstate({ version: exported, config }: VersionedConfig): Promise<number> {
    return this.#lock.update(async () => {
      const document = await this.#documents.read('config');
      const old = document && storedConfigOf(document);
      await this.vet(config, old?.config);
      const isSame = isDeepStrictEqual(old?.config, config);
      const version = Math.max(exported, (old?.version ?? 0) + (isSame ? 0 : 1));
      if (version === old?.version && old.head.provisional === undefined) return version;
      // A seed would take the place of the export's own first version.
      if (old && !isSame && old.head.provisional !== 0) await this.#history.keep(old.version, document);
      return (await this.#write({ version, config }, document?.stamp)) && version;
    });
  }

  /** Weighs the config that a node serves against the stored one. Says whether it was taken. */
  async consider(offer: VersionedConfig): Promise<boolean> {
    checkSchedule(offer.config, 'config');
    const { taken } = await this.#lock.update(async () => {
      const document = await this.#documents.read('config');
      const old = document && storedConfigOf(document);
      const next = weighOffer(offer, old, Date.now());
      if (!next) return { taken: false };
      const { head, ...versioned } = next;
      const written = await this.#write(versioned, document?.stamp, head);
      return written && { taken: !isDeepStrictEqual(next.config, old?.config) };
    });
    return taken;
  }

  #write(
    versioned: VersionedConfig,
    replaces: string | undefined,
    head: StoredConfig['head'] = { createdAt: Date.now() },
  ): Promise<boolean> {
    return this.#documents.write('config', stamped(JSON.stringify(head), encodeJson(versioned)), replaces);
  }
}

const configOf = ({ body }: StoredDocument) => decodeJson(body, versionedConfigSchema, 'the stored config');
const headOf = ({ head }: { head: string }) => configHeadSchema.parse(JSON.parse(head || '{}'));
const storedConfigOf = (document: StoredDocument) => ({ ...configOf(document), head: headOf(document) });
