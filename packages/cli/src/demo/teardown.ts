import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { InputError, messageOf } from '@colorcdn/core';

interface Closable {
  close(): Promise<void>;
}

/** Remembers what has started, so that a stop at any moment closes exactly that. */
export class Teardown {
  readonly #open: Closable[] = [];
  readonly #stop: AbortSignal;

  constructor(stop: AbortSignal) {
    this.#stop = stop;
  }

  /** Throws once a stop has been asked for, which ends the start-up. */
  async keep<Part extends Closable>(starting: Promise<Part>): Promise<Part> {
    const part = await starting;
    this.#open.push(part);
    this.#stop.throwIfAborted();
    return part;
  }

  /** Last started, first closed: the edges take leave of a controller that still listens. */
  async close(): Promise<void> {
    for (const part of this.#open.toReversed()) await part.close();
  }
}

/** A folder that goes when the process exits, even by a crash. */
export function temporaryFolder(): string {
  try {
    const dir = mkdtempSync(join(tmpdir(), 'colorcdn-demo-'));
    process.once('exit', () => rmSync(dir, { recursive: true, force: true, maxRetries: 3 }));
    return dir;
  } catch (cause) {
    throw new InputError(`cannot make a temporary folder (set TMPDIR): ${messageOf(cause)}`, { cause });
  }
}
