// A body of unknown length is a file, a segment that is being encoded, or a stream without end. No field tells which,
// but time does: a segment ends within its duration, and a file comes much faster than it plays.
import { pathOf } from '@colorcdn/core';
import { isCmafSegment, isStreamFormat } from '../media/file-types.ts';
import type { Head } from '../store/head.ts';

/** For how long a body may trickle in and still count as a file. MPEG-TS, as other formats, may be either. */
const PATIENCE_MS = { streamFormat: 3000, other: 10_500, fileLike: 60_000 };
/** 100 Mbit/s, which is more than a channel takes. */
const FILE_BYTES_PER_MS = 12_500;
/** After its last viewer has left, a slow body is read on for this long, in case it ends or another viewer comes. */
const LINGER_MS = 2000;

export class StreamDetector {
  readonly #deadline: number;
  readonly #largestFile: number;
  #bytes = 0;
  #waitedMs = 0;
  #waitingSince: number | undefined;
  #leftAt = Infinity;

  /** Nothing for what can't be a stream. A peer's `head` is as old as the peer's own fetch. */
  static of(head: Head, isFromPeer: boolean, largestFile: number): StreamDetector | undefined {
    if (head.status !== 200 || head.length !== undefined) return undefined;
    const [patience, age] = [patienceFor(head), Date.now() - head.bornAt];
    return new StreamDetector(patience - (isFromPeer && age < patience ? age : 0), largestFile);
  }

  private constructor(patience: number, largestFile: number) {
    this.#deadline = Date.now() + patience;
    this.#largestFile = largestFile;
  }

  get seesStream(): boolean {
    return Date.now() > this.#deadline && (this.#isSlow || this.#bytes > this.#largestFile);
  }

  /** Whether it is time to give up on a body that has no viewers. */
  get hasLingered(): boolean {
    return Date.now() - this.#leftAt > LINGER_MS && this.#isSlow;
  }

  noteViewerLeft(): void {
    this.#leftAt = Date.now();
  }

  /** Only the wait for upstream counts, so that a slow viewer doesn't make a file look like a stream. */
  async time(reading: Promise<Buffer | undefined>): Promise<Buffer | undefined> {
    const since = Date.now();
    this.#waitingSince = since;
    const chunk = await reading;
    this.#waitingSince = undefined;
    this.#waitedMs += Date.now() - since;
    this.#bytes += chunk?.length ?? 0;
    return chunk;
  }

  get #isSlow(): boolean {
    const waitingMs = this.#waitingSince === undefined ? 0 : Date.now() - this.#waitingSince;
    return this.#bytes < (this.#waitedMs + waitingMs) * FILE_BYTES_PER_MS;
  }
}

function patienceFor({ target, headers }: Head): number {
  const [path, type] = [pathOf(target), headers['content-type']];
  if (headers.etag || isCmafSegment(path, type)) return PATIENCE_MS.fileLike;
  return isStreamFormat(path, type) ? PATIENCE_MS.streamFormat : PATIENCE_MS.other;
}
