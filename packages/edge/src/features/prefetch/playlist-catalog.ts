// Which playlists list the segments of a folder. A player reads a film's playlist once, so after a restart only this
// can lead from its next segment back to the playlist.
import { join } from 'node:path';
import { messageOf } from '@colorcdn/core';
import { type Logger, StoredFile } from '@colorcdn/runtime';
import { z } from 'zod';

const FORMAT = 1;
const MAX_FOLDERS = 4096;
const MAX_FOLDERS_OF_A_PLAYLIST = 64;
const MAX_PLAYLISTS_OF_A_FOLDER = 16;
const MAX_TEXT = 2 ** 20;
const SAVE_AFTER_MS = 5000;

const savedSchema = z.array(z.tuple([z.string(), z.array(z.string())]));

export class PlaylistCatalog {
  readonly #file: StoredFile<z.output<typeof savedSchema>>;
  readonly #logger: Logger;
  /** By service and folder, least lately changed first. */
  readonly #playlists = new Map<string, string[]>();
  #text = 0;
  #due: NodeJS.Timeout | undefined;
  /** Reading and writing take turns. */
  #turn: Promise<void>;

  constructor(dataDir: string, logger: Logger) {
    this.#file = new StoredFile(join(dataDir, 'playlists.json'), FORMAT, savedSchema);
    this.#logger = logger;
    this.#turn = this.#file.read().then(
      (saved = []) => {
        for (const [key, targets] of saved) this.#set(key, targets);
      },
      (error) => logger.warn(`ignoring ${messageOf(error)}`),
    );
  }

  async playlistsOf(service: string, folder: string): Promise<string[]> {
    await this.#turn;
    return this.#playlists.get(`${service} ${folder}`) ?? [];
  }

  add(service: string, playlist: string, folders: string[]): void {
    for (const folder of folders.slice(0, MAX_FOLDERS_OF_A_PLAYLIST)) {
      const key = `${service} ${folder}`;
      const known = this.#playlists.get(key) ?? [];
      if (known.includes(playlist)) continue;
      this.#set(key, [playlist, ...known].slice(0, MAX_PLAYLISTS_OF_A_FOLDER));
      this.#due ??= setTimeout(() => this.save(), SAVE_AFTER_MS).unref();
    }
  }

  save(): Promise<void> {
    if (!this.#due) return this.#turn;
    clearTimeout(this.#due);
    this.#due = undefined;
    this.#turn = this.#turn
      .then(() => this.#file.write([...this.#playlists]))
      .catch((error) => this.#logger.warn(`cannot write ${this.#file.path}: ${messageOf(error)}`));
    return this.#turn;
  }

  #set(key: string, targets: string[]): void {
    this.#delete(key);
    this.#playlists.set(key, targets);
    this.#text += lengthOf(key, targets);
    for (const oldest of this.#playlists.keys()) {
      if (this.#playlists.size <= MAX_FOLDERS && this.#text <= MAX_TEXT) break;
      this.#delete(oldest);
    }
  }

  #delete(key: string): void {
    const targets = this.#playlists.get(key);
    if (targets) this.#text -= lengthOf(key, targets);
    this.#playlists.delete(key);
  }
}

const lengthOf = (key: string, targets: string[]): number => key.length + targets.join().length;
