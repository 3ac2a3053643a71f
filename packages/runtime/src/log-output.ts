// Standard output for logs. pino's own destination retries a failed write without end at exit, and throws on a full disk.
import { write, writeSync } from 'node:fs';
import { errorCode } from './listen.ts';

const STDOUT = 1;
const BATCH_CHARS = 48 * 1024;
const FLUSH_EVERY_MS = 200;
/** Lines are dropped past this backlog: a stalled log reader must not stall viewers or fill memory. */
const MAX_BACKLOG_BYTES = 16 * 2 ** 20;
const RETRY_MS = 10;
/** How long an exit retries a pipe that takes nothing. On a blocking pipe, the kernel does the waiting. */
const EXIT_WAIT_MS = 2000;

/** Writes lines in batches. A batch that can't be written is dropped, and the next is tried. */
export class LogOutput {
  #lines = '';
  #backlogBytes = 0;
  #isWriting = false;
  readonly #backlog: Buffer[] = [];

  constructor() {
    setInterval(() => this.#flush(), FLUSH_EVERY_MS).unref();
    process.once('exit', () => this.#flushAtExit());
  }

  write(lines: string): void {
    this.#lines += lines;
    if (this.#lines.length >= BATCH_CHARS) this.#flush();
  }

  /** Takes whole lines that another process has already made a batch of. */
  writeBatch(batch: Buffer): void {
    this.#closeBatch();
    if (this.#backlogBytes < MAX_BACKLOG_BYTES) this.#queue('push', batch);
    this.#writeNext();
  }

  #flush(): void {
    this.#closeBatch();
    this.#writeNext();
  }

  #closeBatch(): void {
    if (this.#lines && this.#backlogBytes < MAX_BACKLOG_BYTES) this.#queue('push', Buffer.from(this.#lines));
    this.#lines = '';
  }

  #queue(where: 'push' | 'unshift', batch: Buffer): void {
    this.#backlog[where](batch);
    this.#backlogBytes += batch.length;
  }

  #writeNext(): void {
    const batch = this.#isWriting ? undefined : this.#backlog.shift();
    if (!batch) return;
    this.#backlogBytes -= batch.length;
    this.#isWriting = true;
    write(STDOUT, batch, (error, written) => {
      this.#isWriting = false;
      const taken = error ? takenDespite(error, batch) : written;
      if (taken < batch.length) this.#queue('unshift', batch.subarray(taken));
      if (taken > 0) this.#writeNext();
      else setTimeout(() => this.#writeNext(), RETRY_MS).unref();
    });
  }

  #flushAtExit(): void {
    this.#closeBatch();
    let rest: Buffer = Buffer.concat(this.#backlog);
    for (let waitedMs = 0; rest.length > 0 && waitedMs < EXIT_WAIT_MS; ) {
      const taken = writeNow(rest);
      rest = rest.subarray(taken);
      waitedMs = taken > 0 ? 0 : waitedMs + RETRY_MS;
      if (taken === 0) Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, RETRY_MS);
    }
  }
}

/** A reader that is only slow gets the batch again. */
const takenDespite = (error: unknown, batch: Buffer) => (errorCode(error) === 'EAGAIN' ? 0 : batch.length);

function writeNow(batch: Buffer): number {
  try {
    return writeSync(STDOUT, batch);
  } catch (error) {
    return takenDespite(error, batch);
  }
}
