import type { Outlet } from '../request/exchange.ts';
import type { Limits } from './limits.ts';

/** Shared out among the connections, in whole TLS records. */
const CIPHERTEXT_BYTES = 8 * 2 ** 20;
const RECORD_BYTES = 16 * 1024;
const MAX_RECORDS = 16;

/**
 * An outlet on an encrypted connection. Node encrypts a whole write at once and keeps the room for that until the
 * connection closes, so a slice goes out in pieces, and the more connections there are, the smaller.
 */
export class PiecemealOutlet implements Outlet {
  readonly #outlet: Outlet;
  readonly #limits: Pick<Limits, 'connections'>;

  constructor(outlet: Outlet, limits: Pick<Limits, 'connections'>) {
    this.#outlet = outlet;
    this.#limits = limits;
  }

  get writableFinished(): boolean {
    return this.#outlet.writableFinished;
  }

  writeHead(status: number, fields: string[]): void {
    this.#outlet.writeHead(status, fields);
  }

  flushHeaders(): void {
    this.#outlet.flushHeaders();
  }

  write(bytes: Buffer, done: (error?: Error | null) => void): void {
    this.#writeAllButLast(bytes, (last) => this.#outlet.write(last, done), done);
  }

  end(bytes: Buffer | undefined, done?: () => void): void {
    if (bytes) this.#writeAllButLast(bytes, (last) => this.#outlet.end(last, done));
    else this.#outlet.end(undefined, done);
  }

  destroy(): void {
    this.#outlet.destroy();
  }

  on(event: 'close', listener: () => void): void {
    this.#outlet.on(event, listener);
  }

  #writeAllButLast(bytes: Buffer, onLast: (last: Buffer) => void, onError?: (error: Error) => void): void {
    const records = Math.ceil(CIPHERTEXT_BYTES / RECORD_BYTES / this.#limits.connections);
    const size = RECORD_BYTES * Math.min(records, MAX_RECORDS);
    if (bytes.length <= size) onLast(bytes);
    else
      this.#outlet.write(bytes.subarray(0, size), (error) =>
        error ? onError?.(error) : this.#writeAllButLast(bytes.subarray(size), onLast, onError),
      );
  }
}
