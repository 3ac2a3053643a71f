// The folder of slice files. Their names are the whole index, so there is no journal to disagree with them.
import { unlink } from 'node:fs';
import { mkdir, readdir } from 'node:fs/promises';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@colorcdn/core';
import { errorCode, type Logger } from '@colorcdn/runtime';
import type { Head } from './head.ts';
import { SLICE_BYTES, type Slice } from './object.ts';
import { writeSlice } from './slice-file.ts';

const FOLDER = 'slices-1';
export const SUBFOLDERS = 256;
/** Keeps a cold disk busy while the names that it has given are indexed. */
const LISTINGS_AHEAD = 4;
const NAME = /^(\w+)\.(\w+)\.(\w+)\.(\w+)\.(\w+)(?:\.([1-9a-z][\da-z]{0,9}))?$/;
/** Fills slow down past the first backlog, and go unsaved past the second. */
const EASY_BACKLOG_BYTES = 8 * SLICE_BYTES;
const MAX_BACKLOG_BYTES = 64 * SLICE_BYTES;
const MAX_BACKLOG_WRITES = 4096;
/** A disk that finishes no write in this time holds up no fill. */
const PATIENCE_MS = 1000;
/** For each slice, so a slow disk still lets every viewer have 40 Mbit/s. */
const LONGEST_WAIT_MS = 200;
const REST_AFTER_FAILURE_MS = 1000;

export interface SliceName {
  hash: number;
  serial: number;
  content: number;
  index: number;
  length: number;
  throughput: number | undefined;
}

export class Disk {
  readonly errors = { read: 0, write: 0 };
  writtenBytes = 0;
  /** By an object's hash. The other subfolders are other workers', and are only read. */
  readonly owns: (hash: number) => boolean;
  readonly #root: string;
  readonly #logger: Logger;
  /** The last write or removal of each file, so that they happen in order. */
  readonly #work = new Map<string, Promise<unknown>>();
  #backlogBytes = 0;
  #lastWrite: Promise<unknown> = Promise.resolve();
  #progressAt = 0;
  #failedAt: number | undefined;

  constructor(dataDir: string, logger: Logger, owns: Disk['owns'] = () => true) {
    this.owns = owns;
    this.#root = join(dataDir, FOLDER);
    this.#logger = logger;
  }

  get isFailing(): boolean {
    return this.#failedAt !== undefined;
  }

  get takesWrites(): boolean {
    if (this.#backlogBytes >= MAX_BACKLOG_BYTES || this.#work.size >= MAX_BACKLOG_WRITES) return false;
    return this.#failedAt === undefined || performance.now() - this.#failedAt > REST_AFTER_FAILURE_MS;
  }

  pathOf({ object: { hash, serial, content }, index, length, throughput }: Slice): string {
    const fields = [hash, serial, content, index, length];
    if (throughput) fields.push(throughput);
    const name = fields.map((number) => number.toString(36)).join('.');
    return `${this.#subfolder(hash)}/${name}`;
  }

  /** The slices on the disk, a subfolder at a time. All slices of an object are in the same one. */
  async *scan(): AsyncGenerator<SliceName[]> {
    const listings = Array.from({ length: LISTINGS_AHEAD }, (_, at) => this.#list(at));
    for (let next = LISTINGS_AHEAD; listings.length > 0; next++) {
      if (next < SUBFOLDERS) listings.push(this.#list(next));
      const names = (await listings.shift()) ?? [];
      yield names.map(parseName).filter((name) => name !== undefined);
    }
  }

  async write(slice: Slice, body: Buffer, head: Head): Promise<{ stamp: number } | 'full' | 'failed'> {
    const path = this.pathOf(slice);
    if (this.#backlogBytes === 0) this.#progressAt = performance.now();
    this.#backlogBytes += body.length;
    const writing = this.#inTurn(path, () => writeMakingFolder(path, body, head));
    this.#lastWrite = writing.catch(() => {});
    try {
      const stamp = await writing;
      this.writtenBytes += body.length;
      if (this.isFailing) this.#logger.info('the disk takes slices again');
      this.#failedAt = undefined;
      return { stamp };
    } catch (error) {
      if (!this.isFailing) this.#logger.error(`cannot save slices, serving without: ${messageOf(error)}`);
      this.#failedAt = performance.now();
      this.errors.write++;
      this.remove(slice);
      return ['ENOSPC', 'EDQUOT'].includes(errorCode(error) ?? '') ? 'full' : 'failed';
    } finally {
      this.#backlogBytes -= body.length;
      this.#progressAt = performance.now();
    }
  }

  remove(slice: Slice): void {
    if (!this.owns(slice.object.hash)) return;
    const path = this.pathOf(slice);
    void this.#inTurn(path, () => new Promise((done) => unlink(path, done)));
  }

  noteUnreadable(slice: Slice, error: unknown): void {
    // Its owner may have evicted it, and will find any damage itself.
    if (!this.owns(slice.object.hash)) return;
    // A disk that has lost every file must not also flood the log.
    if (Number.isInteger(Math.log2(++this.errors.read))) {
      const facts = { file: this.pathOf(slice), unreadableSoFar: this.errors.read };
      this.#logger.warn(facts, `dropping an unreadable slice: ${messageOf(error)}`);
    }
  }

  /** What a fill should wait for before its next slice, if the disk is behind but working. */
  relief(): Promise<unknown> | undefined {
    const isBehind = this.#backlogBytes > EASY_BACKLOG_BYTES;
    if (!isBehind || performance.now() - this.#progressAt > PATIENCE_MS) return undefined;
    return Promise.race([this.#lastWrite, sleep(LONGEST_WAIT_MS, undefined, { ref: false })]);
  }

  async idle(limitMs: number): Promise<void> {
    await Promise.race([Promise.allSettled(this.#work.values()), sleep(limitMs, undefined, { ref: false })]);
  }

  async #list(subfolder: number): Promise<string[]> {
    if (!this.owns(subfolder)) return [];
    return readdir(this.#subfolder(subfolder)).catch((error) => {
      if (errorCode(error) !== 'ENOENT') this.#logger.warn(`cannot list slices: ${messageOf(error)}`);
      return [];
    });
  }

  #subfolder(hash: number): string {
    return `${this.#root}/${(hash % SUBFOLDERS).toString(16).padStart(2, '0')}`;
  }

  #inTurn<Result>(path: string, task: () => Promise<Result>): Promise<Result> {
    const turn = (this.#work.get(path)?.then(task, task) ?? task()).finally(() => {
      if (this.#work.get(path) === turn) this.#work.delete(path);
    });
    this.#work.set(path, turn);
    return turn;
  }
}

async function writeMakingFolder(path: string, body: Buffer, head: Head): Promise<number> {
  try {
    return await writeSlice(path, body, head);
  } catch (error) {
    if (errorCode(error) !== 'ENOENT') throw error;
    await mkdir(dirname(path), { recursive: true, mode: 0o700 });
    return writeSlice(path, body, head);
  }
}

function parseName(name: string): SliceName | undefined {
  const fields = NAME.exec(name);
  if (!fields) return undefined;
  const field = (at: number) => Number.parseInt(fields[at] ?? '', 36);
  const parsed = {
    hash: field(1),
    serial: field(2),
    content: field(3),
    index: field(4),
    length: field(5),
    throughput: field(6) || undefined,
  };
  const isSound = Number.isSafeInteger(parsed.hash + parsed.serial + parsed.content + parsed.index);
  return isSound && parsed.length <= SLICE_BYTES ? parsed : undefined;
}
