// Slice files that can go to a socket without passing through the edge.
//
// That skips the checksums and must not wait for the disk, so a file has to be *warm*: wholly in the page cache,
// and unchanged since the edge wrote or checked it. Any other is read by the thread pool and checked, which
// warms it. So whatever comes off the disk itself is checked.
import { close, open, readSync } from 'node:fs';
import { promisify } from 'node:util';
import { Clock } from './clock.ts';
import type { Kernel } from './kernel.ts';
import type { Slice } from './object.ts';
import { stampFor } from './slice-file.ts';

export const MAX_WARM_FILES = 2048;
/** The other descriptors are for files that are being opened or closed. */
const KEPT_OPEN_SHARE = 0.875;
/** A smaller slice is served faster from the memory tier. */
const LEAST_BYTES = 64 * 1024;
const PROBE_BYTES = 16 * 1024;

const openFile = promisify(open);

interface OpenFile {
  readonly descriptor: number;
  readonly address: number;
}

/** Part of a warm file, for one try at sending it. */
export interface FileRange {
  /** The bytes that have been dealt with. */
  taken: number;
  /**
   * Moves what the socket takes now. If that isn't all, it returns the next few bytes for a plain write, whose end
   * tells when there is room again.
   */
  sendTo(response: {
    sendDirectly?(send: (socket: number, head: Buffer) => number): number;
  }): Buffer | undefined;
}

export class WarmFiles {
  sentBytes = 0;
  readonly #kernel: Kernel;
  readonly #pathOf: (slice: Slice) => string;
  readonly #files = new Map<Slice, OpenFile>();
  readonly #clock = new Clock<Slice>();
  readonly #maxDescriptors: number;
  #descriptors = 0;

  constructor(kernel: Kernel, pathOf: (slice: Slice) => string, maxDescriptors = MAX_WARM_FILES) {
    this.#maxDescriptors = maxDescriptors;
    this.#kernel = kernel;
    this.#pathOf = pathOf;
  }

  /** Whether `isWarm` is worth asking. */
  mayBeWarm(slice: Slice): boolean {
    return slice.stamp !== 0 && slice.length >= LEAST_BYTES;
  }

  /** Whether reading and checking the file would make it warm. */
  hasGoneCold(slice: Slice): boolean {
    return slice.stamp === 0 && slice.length >= LEAST_BYTES && slice.state === 'saved';
  }

  async isWarm(slice: Slice): Promise<boolean> {
    if (!this.mayBeWarm(slice)) return false;
    if (!this.#files.has(slice) && this.#descriptors < this.#maxDescriptors) await this.#open(slice);
    return this.isOpenAndWarm(slice);
  }

  isOpenAndWarm(slice: Slice): boolean {
    const file = this.#files.get(slice);
    if (!file) return false;
    this.#clock.use(slice);
    const isUnchanged = slice.stamp === stampFor(this.#kernel.changedAt(file.descriptor));
    if (isUnchanged && this.#kernel.isInPageCache(file.descriptor, file.address, slice.length)) return true;
    this.forget(slice);
    return false;
  }

  /** Of a slice that `isWarm` has just passed. */
  fileRange(slice: Slice, start: number, end: number): FileRange {
    const fileRange: FileRange = {
      taken: 0,
      sendTo: (response) => {
        const file = this.#files.get(slice)?.descriptor;
        if (file === undefined) return undefined;
        fileRange.taken =
          response.sendDirectly?.((socket, head) =>
            this.#kernel.sendFile(socket, head, file, start, end - start),
          ) ?? 0;
        this.sentBytes += fileRange.taken;
        const next = start + fileRange.taken;
        if (next === end) return undefined;
        const probe = Buffer.allocUnsafeSlow(Math.min(PROBE_BYTES, end - next));
        const length = readSync(file, probe, 0, probe.length, next);
        fileRange.taken += length;
        return probe.subarray(0, length);
      },
    };
    return fileRange;
  }

  /** The slice's file is no longer to be trusted. */
  forget(slice: Slice): void {
    slice.stamp = 0;
    this.#close(slice);
  }

  close(): void {
    for (const slice of this.#files.keys()) this.#close(slice);
  }

  /** A failure is left for the plain read to find and report. */
  async #open(slice: Slice): Promise<void> {
    this.#descriptors++;
    const descriptor = await openFile(this.#pathOf(slice), 'r').catch(() => undefined);
    if (descriptor === undefined) return void this.#descriptors--;
    const isWanted = slice.stamp && !this.#files.has(slice);
    const address = isWanted ? this.#kernel.map(descriptor, slice.length) : undefined;
    if (address === undefined) return close(descriptor, () => this.#descriptors--);
    const isFull = this.#files.size + 1 > this.#maxDescriptors * KEPT_OPEN_SHARE;
    const victim = isFull && this.#clock.victim(() => false);
    if (victim) this.#close(victim);
    this.#files.set(slice, { descriptor, address });
    this.#clock.add(slice);
  }

  #close(slice: Slice): void {
    const file = this.#files.get(slice);
    if (!file) return;
    this.#files.delete(slice);
    this.#clock.delete(slice);
    this.#kernel.unmap(file.address, slice.length);
    close(file.descriptor, () => this.#descriptors--);
  }
}
