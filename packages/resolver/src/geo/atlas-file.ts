import { stat } from 'node:fs/promises';
import { type Address, type Atlas, InputError, unreadableFile } from '@colorcdn/core';
import { type Logger, Repeater } from '@colorcdn/runtime';

const LOOK_EVERY_MS = 1000;

type ReadAtlas = (path: string, logger: Logger) => Promise<Atlas>;

/** The last good content of a file. It polls, since a watch is lost when a file or a link to it is replaced. */
export class AtlasFile implements Atlas {
  /** Why the file as it is now is not in force. */
  problem: InputError | undefined;
  readonly kind: string;
  readonly #path: string;
  readonly #read: ReadAtlas;
  readonly #logger: Logger;
  #atlas: Atlas | undefined;
  #repeater: Repeater | undefined;
  #seen: string | undefined;
  #tried: string | undefined;

  constructor(kind: string, path: string, read: ReadAtlas, logger: Logger) {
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

  match(address: Address): ReturnType<Atlas['match']> {
    return this.#atlas?.match(address) ?? { value: undefined, bits: 0 };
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
      const atlas = await this.#read(this.#path, this.#logger);
      if (this.#atlas && stamp !== (await this.#stamp())) return;
      this.#atlas = atlas;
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
