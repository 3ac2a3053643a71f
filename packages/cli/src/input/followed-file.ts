// A config file and the files of its secrets, read again and again. Change notices can't be trusted with links that
// are swapped, or with network file systems, so the contents are compared.
import { createHash } from 'node:crypto';
import { stat } from 'node:fs/promises';
import { resolve } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import type { ConfigReading, ConfigSource } from '@colorcdn/controller';
import { InputError, messageOf, unreadableFile } from '@colorcdn/core';
import { loadConfigFile } from './config-file.ts';
import { readFileBytes } from './text-file.ts';

/** How long the files must stay the same. Half of a file may be valid, and a writer in place may pause. */
const QUIET_MS = { replaced: 2000, inPlace: 5000 };
const START = { pollMs: 100, maxWaitMs: 10_000 };

interface FileState {
  maxBytes: number;
  /** A hash, or why the file can't be read. */
  content: string;
  /** These two are missing for such a file. */
  inode?: number;
  modifiedAt?: number;
}

interface Snapshot {
  reading: ConfigReading;
  /** All that the reading was made from, by path. */
  files: Map<string, FileState>;
  trustedFrom: number;
}

export class FollowedFile implements ConfigSource {
  readonly path: string;
  #latest: Snapshot | undefined;
  #trusted: ConfigReading | undefined;

  constructor(path: string) {
    this.path = resolve(path);
  }

  /** Waits for the first reading, so that a controller has its config when it begins to listen. */
  static async open(path: string): Promise<FollowedFile> {
    const file = new FollowedFile(path);
    const deadline = performance.now() + START.maxWaitMs;
    while (!(await file.read()) && performance.now() < deadline) await sleep(START.pollMs);
    return file;
  }

  async read(now = performance.now()): Promise<ConfigReading | undefined> {
    const old = this.#latest;
    if (old && !(await hasChanged(old.files))) {
      if (now >= old.trustedFrom) this.#trusted = old.reading;
      return this.#trusted;
    }
    const { reading, files } = await this.#load();
    this.#latest = { reading, files, trustedFrom: now + this.#quietMsFor(files, old) };
    return this.#trusted;
  }

  #quietMsFor(files: Snapshot['files'], old: Snapshot | undefined): number {
    if (!old) return QUIET_MS.replaced - Math.max(0, Date.now() - lastWritten(files));
    const isReplaced = [...files].every(([path, { content, inode }]) => {
      const before = old.files.get(path);
      return content === before?.content || (inode !== undefined && inode !== before?.inode);
    });
    return isReplaced && old.reading === this.#trusted ? QUIET_MS.replaced : QUIET_MS.inPlace;
  }

  async #load(): Promise<Omit<Snapshot, 'trustedFrom'>> {
    const files: Snapshot['files'] = new Map();
    try {
      const { config, plainSecrets } = await loadConfigFile(this.path, 'all', async (path, maxBytes) => {
        const { bytes, ...state } = await look(path, maxBytes);
        // Should the config name itself as a secret, its own reading counts.
        if (!files.has(path)) files.set(path, state);
        if (bytes) return bytes;
        throw new InputError(state.content);
      });
      return {
        files,
        reading: { config, modifiedAt: lastWritten(files), warnings: warningsOf(plainSecrets) },
      };
    } catch (error) {
      // Whatever a file does to the parser, the controller goes on.
      const refusal = error instanceof InputError ? error.message : `${this.path}: ${messageOf(error)}`;
      return { files, reading: { refusal } };
    }
  }
}

async function look(path: string, maxBytes: number): Promise<FileState & { bytes?: Buffer }> {
  try {
    const stats = await stat(path).catch((cause) => Promise.reject(unreadableFile(path, cause)));
    // A pipe gives its text once, and would then block.
    if (!stats.isFile() && !stats.isDirectory())
      throw new InputError(`${path}: cannot be followed, since it is not a regular file`);
    const bytes = await readFileBytes(path, maxBytes);
    const content = createHash('sha256').update(bytes).digest('hex');
    return { maxBytes, bytes, content, inode: stats.ino, modifiedAt: stats.mtimeMs };
  } catch (error) {
    return { maxBytes, content: messageOf(error) };
  }
}

/** Also notes the inode of a file that was replaced by its like, so that a later write in place is seen as one. */
async function hasChanged(files: Snapshot['files']): Promise<boolean> {
  for (const [path, state] of files) {
    const { content, inode } = await look(path, state.maxBytes);
    if (content !== state.content) return true;
    state.inode = inode;
  }
  return false;
}

/** A file that is missing may be about to be written. */
const lastWritten = (files: Snapshot['files']): number =>
  Math.max(...[...files.values()].map(({ modifiedAt }) => modifiedAt ?? Date.now()));

function warningsOf([first, ...others]: string[]): string[] {
  if (!first) return [];
  const more = others.length > 0 ? `, and so are ${others.length} more` : '';
  return [`${first}: is a secret in plain text${more}; give it as { fromFile: PATH } or { fromEnv: NAME }`];
}
