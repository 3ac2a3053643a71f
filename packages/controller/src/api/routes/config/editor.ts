// What the config's routes share. Its version is the ETag of the whole and of each part.
import { type Config, parseConfig, quote, type VersionedConfig, withoutSecrets } from '@colorcdn/core';
import type { z } from 'zod';
import { configWarnings, unheardWarnings } from '../../../cluster/warnings.ts';
import { MAX_CONFIG_BYTES, NO_CONFIG } from '../../../config/configuration.ts';
import { diffConfigs } from '../../../config/diff.ts';
import { encodeJson } from '../../../documents/json.ts';
import type { Parts } from '../../../parts.ts';
import { Problem } from '../../../problem.ts';
import type { Call } from '../../route.ts';

export const ETAG = { ETag: "The config's version, in quotes" };
export const versioned = <Result>(schema: z.ZodType<Result>) => ({ status: 200, schema, headers: ETAG });

export const reading = {
  method: 'get',
  access: 'admin',
  problems: { 404: 'There is no such thing, or no config yet' },
} as const;

/** Limited tokens may read their services, and no other part. */
export const readersOf = (part: string) =>
  ['service', 'services'].includes(part) ? (['read'] as const) : undefined;

export const writing = {
  access: 'admin',
  headers: { 'If-Match': 'The ETag of the config that was edited' },
  problems: {
    ...reading.problems,
    409: 'The config follows a file, there is none yet, or a running edge must be upgraded for this change',
    412: 'The config has changed since the version in If-Match',
  },
} as const;

/** Reads and changes the config for a call. No config that it returns has secrets. */
export class Editor {
  readonly #parts: Parts;

  constructor(parts: Parts) {
    this.#parts = parts;
  }

  async read({ scope, setHeader }: Call): Promise<Config> {
    const cached = await this.#parts.configuration.current();
    if (!cached) throw new Problem(404, (scope.token ? undefined : await this.#fileRefusal()) ?? NO_CONFIG);
    // The version would tell a limited token when other services change.
    if (!scope.token) setHeader('etag', `"${cached.value.version}"`);
    return withoutSecrets(scope.narrow(cached.value.config));
  }

  async replace({ header, setHeader, note, warn }: Call, make: (old?: Config) => Config): Promise<Config> {
    await this.#parts.followers.refuseWrite();
    let replaced: VersionedConfig | undefined;
    const { version, config } = await this.#parts.configuration.change((old) => {
      checkIfMatch(header('if-match'), old?.version);
      replaced = old;
      return make(old?.config);
    });
    setHeader('etag', `"${version}"`);
    note(version === replaced?.version ? `config ${version} is unchanged` : `made config ${version}`);
    warn(await configWarnings(this.#parts, replaced?.config, config));
    warn(await unheardWarnings(this.#parts, `config ${version}`));
    return withoutSecrets(config);
  }

  /** What `replace` would change, after all of its checks. */
  async preview({ header, note, warn }: Call, given: Config) {
    const old = (await this.#parts.configuration.current())?.value;
    checkIfMatch(header('if-match'), old?.version);
    const config = await this.#parts.configuration.vet(given, old?.config);
    note('a dry run, which changed nothing');
    warn(await configWarnings(this.#parts, old?.config, config));
    return { from: old?.version ?? null, changes: diffConfigs(old?.config, config) };
  }

  /** Changes some keys of the newest config, so that edits of different parts never undo each other. */
  edit(call: Call, change: (old: Config) => Partial<Config>): Promise<Config> {
    return this.replace(call, (old) => {
      if (!old) throw new Problem(409, NO_CONFIG);
      const config = parseConfig({ ...old, ...change(old) }, 'the config after this change');
      if (encodeJson(config).length <= MAX_CONFIG_BYTES) return config;
      throw new Problem(413, `the config would be larger than the limit of ${MAX_CONFIG_BYTES} bytes`);
    });
  }

  async #fileRefusal(): Promise<string | undefined> {
    const refusal = (await this.#parts.followers.current()).followers.find((each) => each.refusal)?.refusal;
    return refusal && `there is no config yet, since the config file is refused: ${refusal}`;
  }
}

/** Also takes a version that a shell has stripped of its quotes or a compressing proxy has marked weak. */
function checkIfMatch(header: string | undefined, version: number | undefined): void {
  if (header === undefined) return;
  if (version === undefined) throw new Problem(412, 'If-Match: there is no config yet');
  const tags = header.split(',').map((tag) => tag.trim().replace(/^(?:W\/)?"(.*)"$/, '$1'));
  if (header === '*' || tags.includes(String(version))) return;
  throw new Problem(412, `If-Match: the config is at version ${version}, not ${quote(tags.join(', '))}`);
}
