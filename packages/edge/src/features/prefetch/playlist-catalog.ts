// Which playlists list the segments of a folder. A player reads a film's playlist once, so after a restart only this
// can lead from its next segment back to the playlist.

import { join } from 'node:path';
import { messageOf } from '@colorcdn/core';
import { type Logger, StoredFile } from '@colorcdn/runtime';
import { LRUCache } from 'lru-cache';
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
  /** By service and folder. The least lately changed go first. */
  readonly #playlists = new LRUCache<string, string[]>({
    max: MAX_FOLDERS,
    maxSize: MAX_TEXT,
    sizeCalculation: (targets, key) => 1 + key.length + targets.join().length,
  });
  #due: NodeJS.Timeout | undefined;
  /** Reading and writing take turns. */
  #turn: Promise<void>;

  constructor(dataDir: string, logger: Logger) {
    this.#file = new StoredFile(join(dataDir, 'playlists.json'), FORMAT, savedSchema);
    this.#logger = logger;
    this.#turn = this.#file.read().then(
      (saved = []) => {
        for (const [key, targets] of saved) this.#playlists.set(key, targets);
      },
      (error) => logger.warn(`ignoring ${messageOf(error)}`),
    );
  }

  async playlistsOf(service: string, folder: string): Promise<string[]> {
    await this.#turn;
    return this.#playlists.peek(`${service} ${folder}`) ?? [];
  }

  add(service: string, playlist: string, folders: string[]): void {
    for (const folder of folders.slice(0, MAX_FOLDERS_OF_A_PLAYLIST)) {
      const key = `${service} ${folder}`;
      const known = this.#playlists.peek(key) ?? [];
      if (known.includes(playlist)) continue;
      this.#playlists.set(key, [playlist, ...known].slice(0, MAX_PLAYLISTS_OF_A_FOLDER));
      this.#due ??= setTimeout(() => this.save(), SAVE_AFTER_MS).unref();
    }
  }

  save(): Promise<void> {
    if (!this.#due) return this.#turn;
    clearTimeout(this.#due);
    this.#due = undefined;
    this.#turn = this.#turn
      .then(() => this.#file.write([...this.#playlists.entries()].reverse()))
      .catch((error) => this.#logger.warn(`cannot write ${this.#file.path}: ${messageOf(error)}`));
    return this.#turn;
  }
}
