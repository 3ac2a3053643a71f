import { createHash, randomUUID } from 'node:crypto';
import { type Config, InputError } from '@colorcdn/core';
import { type Logger, Repeater } from '@colorcdn/runtime';
import { type ClusterParts, configWarnings } from '../cluster/warnings.ts';
import { MAX_CONFIG_BYTES } from '../config/configuration.ts';
import type { StoredConfig } from '../config/offers.ts';
import { type Audit, clipped, FILE_ACTION } from '../insight/audit.ts';
import { Problem } from '../problem.ts';
import type { Follower, Followers } from './followers.ts';
import { Precedence } from './precedence.ts';
import type { ConfigReading, ConfigSource } from './source.ts';

const ROUND_EVERY_MS = 500;
/** How long the status shows what there was to say about a change. */
const SHOW_CHANGE_MS = 600_000;
const MAX_REFUSAL_LENGTH = 2000;

interface Copy {
  config: Config;
  digest: string;
  warnings: string[];
}

interface FollowerParts extends ClusterParts {
  followers: Followers;
  audit: Audit;
}

/** Keeps the stored config the same as a file, and tells the other controllers how this one's copy stands. */
export class ConfigFollower {
  readonly #id = randomUUID();
  readonly #name: string;
  readonly #source: ConfigSource;
  readonly #parts: FollowerParts;
  readonly #logger: Logger;
  readonly #precedence = new Precedence();
  #repeater: Repeater | undefined;
  #reading: ConfigReading | undefined;
  /** The last that was sound. */
  #copy: Copy | undefined;
  /** What is wrong with the file itself, and why the cluster can't take a sound one. */
  #mistake: string | undefined;
  #obstacle: string | undefined;
  #loggedRefusal: string | undefined;
  #isWaiting = false;
  /** The stored config's stamp when it was last seen to be the copy with this digest. */
  #inForce: { digest: string; stamp: string | undefined } | undefined;
  #lastChange: { at: number; warnings: string[]; undone: number | undefined } | undefined;

  constructor(source: ConfigSource, name: string, parts: FollowerParts, logger: Logger) {
    this.#source = source;
    this.#name = name;
    this.#parts = parts;
    this.#logger = logger.child({ file: source.path });
  }

  get refusal(): string | undefined {
    return (this.#mistake ?? this.#obstacle)?.slice(0, MAX_REFUSAL_LENGTH);
  }

  /** Its copy is sound, but another controller's has been chosen. */
  get isWaiting(): boolean {
    return this.#isWaiting;
  }

  start(): void {
    this.#repeater = new Repeater(
      'following the config file',
      this.#logger,
      () => ROUND_EVERY_MS,
      () => this.round(),
    );
  }

  async stop(): Promise<void> {
    await this.#repeater?.stop();
    // If the store is away, the lease runs out.
    await this.#parts.followers.leave(this.#id).catch(() => {});
  }

  async round(): Promise<void> {
    const reading = await this.#source.read();
    if (reading && reading !== this.#reading) this.#take(reading);
    try {
      await this.#reconcile();
    } finally {
      await this.#logRefusal();
    }
  }

  #take(reading: ConfigReading): void {
    this.#reading = reading;
    if ('refusal' in reading) {
      this.#mistake = reading.refusal;
      return;
    }
    const json = JSON.stringify(reading.config);
    if (Buffer.byteLength(json) > MAX_CONFIG_BYTES) {
      this.#mistake = `${this.#source.path}: as JSON the config is larger than the limit of ${MAX_CONFIG_BYTES} bytes`;
      return;
    }
    const { modifiedAt, warnings } = reading;
    for (const warning of warnings) if (!this.#copy?.warnings.includes(warning)) this.#logger.warn(warning);
    const digest = createHash('sha256').update(json).digest('hex');
    // Through JSON as the stored one has been, so that the two compare as equal.
    this.#copy = { config: JSON.parse(json), digest, warnings };
    this.#mistake = undefined;
    this.#precedence.offer({ digest, modifiedAt });
  }

  async #reconcile(): Promise<void> {
    const choice = await this.#parts.followers.report(this.#describe(), (stored, others) => {
      const isHeld = others.some(({ digest }) => digest === stored?.digest);
      return this.#precedence.choose(stored, isHeld, performance.now());
    });
    this.#precedence.observe(choice);
    const copy = this.#copy;
    const isWaiting = copy !== undefined && copy.digest !== choice?.digest;
    if (isWaiting && !this.#isWaiting)
      this.#logger.info("another controller's copy of the config file differs from this one, and counts");
    this.#isWaiting = isWaiting;
    try {
      if (copy && !isWaiting) await this.#putInForce(copy);
      this.#obstacle = undefined;
    } catch (error) {
      if (!(error instanceof Problem || error instanceof InputError)) throw error;
      // Such as an edge that is too old for it, so each round tries again.
      this.#obstacle = `${this.#source.path}: ${error.message}`;
    }
  }

  async #putInForce({ config, digest }: Copy): Promise<void> {
    const { configuration, followers } = this.#parts;
    const stamp = (await configuration.current())?.published.stamp;
    const before = this.#inForce;
    if (before?.digest === digest && before.stamp === stamp) return;
    let replaced: StoredConfig | undefined;
    let isChosen = true;
    const { version } = await configuration.change(async (old) => {
      replaced = old;
      // Asked after `old` was read, so that this can't undo a later choice that another controller has written.
      isChosen = (await followers.current()).choice?.digest === digest;
      return old && !isChosen ? old.config : config;
    }, this.#source.path);
    if (!isChosen) return;
    this.#inForce = { digest, stamp };
    if (version === replaced?.version) return;

    const byApi = replaced && isFromApi(replaced) ? replaced.version : undefined;
    const undone = before?.digest === digest ? byApi : undefined;
    const warnings = await configWarnings(this.#parts, replaced?.config, config);
    if (byApi && (undone || !before))
      warnings.unshift(`this replaces config ${byApi}, which was made through the API and not by the file`);
    await this.#announce(version, warnings, undone);
  }

  async #announce(version: number, warnings: string[], undone: number | undefined): Promise<void> {
    this.#logger.info({ version }, 'applied the config file');
    const told = warnings.map((warning) => `config ${version}: ${warning}`);
    for (const warning of told) this.#logger.warn(warning);
    this.#lastChange = { at: performance.now(), warnings: told, undone };
    const event = {
      token: 'file',
      address: this.#name,
      action: FILE_ACTION,
      method: 'FILE',
      path: this.#source.path,
      status: 200,
      detail: clipped([`made config ${version}`, ...warnings].join('; ')),
    } as const;
    this.#logger.info(event, 'audit');
    const { audit } = this.#parts;
    audit.record({ id: randomUUID(), at: Date.now(), ...event });
    await audit.flush();
  }

  async #logRefusal(): Promise<void> {
    const { refusal } = this;
    if (refusal === this.#loggedRefusal) return;
    this.#loggedRefusal = refusal;
    if (!refusal) return this.#logger.info('the config file is no longer refused');
    const outcome = await this.#parts.configuration.current().then(
      (stored) => (stored ? `config ${stored.value.version} stays in force` : 'there is no config to serve'),
      () => 'the stored config stays',
    );
    this.#logger.error(`refused the config file, so ${outcome}: ${refusal}`);
  }

  #describe(): Follower {
    const last = this.#lastChange;
    const recent = last && performance.now() - last.at < SHOW_CHANGE_MS ? last : undefined;
    return {
      id: this.#id,
      name: this.#name,
      path: this.#source.path,
      digest: this.#copy?.digest,
      refusal: this.refusal,
      warnings: [...(this.#copy?.warnings ?? []), ...(recent?.warnings ?? [])],
      undone: recent?.undone,
    };
  }
}

const isFromApi = ({ head }: StoredConfig): boolean =>
  head.file === undefined && head.provisional === undefined;
