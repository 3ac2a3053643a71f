import { stat } from 'node:fs/promises';
import { type Address, type GeoDatabase, InputError, unreadableFile } from '@colorcdn/core';
import { type Logger, Repeater } from '@colorcdn/runtime';

const LOOK_EVERY_MS = 1000;

type ReadGeoDatabase = (path: string, logger: Logger) => Promise<GeoDatabase>;

/** The last good content of a file. It polls, since a watch is lost when a file or a link to it is replaced. */
export class GeoDatabaseFile implements GeoDatabase {
  /** Why the file as it is now is not in force. */
  problem: InputError | undefined;
  readonly kind: string;
  readonly #path: string;
  readonly #read: ReadGeoDatabase;
  readonly #logger: Logger;
  #geoDatabase: GeoDatabase | undefined;
  #repeater: Repeater | undefined;
  #seen: string | undefined;
  #tried: string | undefined;

  constructor(kind: string, path: string, read: ReadGeoDatabase, logger: Logger) {
    this.kind = kind;
    this.#path = path;
    this.#read = read;
    this.#logger = logger;
  }

  /** Throws an InputError if the file is not good now. */
  async start(): Promise<void> {
    await this.#load(await this.#stamp());
    if (this.problem) throw new InputError(`--${this.kind}: ${this.problem.message}`);
    const look = () => this.#look();
    this.#repeater = new Repeater(`reloading --${this.kind}`, this.#logger, () => LOOK_EVERY_MS, look);
  }

  match(address: Address): ReturnType<GeoDatabase['match']> {
    return this.#geoDatabase?.match(address) ?? { value: undefined, bits: 0 };
  }

  async close(): Promise<void> {
    await this.#repeater?.stop();
  }

  async #look(): Promise<void> {
    const stamp = await this.#stamp();
    // A file that has changed since the last look may still be being written.
    if (stamp === this.#seen && stamp !== this.#tried) await this.#load(stamp);
    this.#seen = stamp;
    if (this.problem) throw this.problem;
  }

  async #load(stamp: string): Promise<void> {
    this.#tried = stamp;
    try {
      const geoDatabase = await this.#read(this.#path, this.#logger);
      if (this.#geoDatabase && stamp !== (await this.#stamp())) return;
      this.#geoDatabase = geoDatabase;
      this.problem = undefined;
      this.#logger.info({ file: this.#path }, `${this.kind} loaded`);
    } catch (error) {
      this.problem = error instanceof InputError ? error : unreadableFile(this.#path, error);
    }
  }

  #stamp(): Promise<string> {
    return stat(this.#path).then(
      ({ ino, size, ctimeMs }) => `${ino} ${size} ${ctimeMs}`,
      () => 'absent',
    );
  }
}
