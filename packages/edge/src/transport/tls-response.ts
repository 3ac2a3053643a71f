import type { ClientResponse } from '../request/client.ts';
import type { Limits } from './limits.ts';

/** Shared out among the connections, in whole TLS records. */
const CIPHERTEXT_BYTES = 8 * 2 ** 20;
const RECORD_BYTES = 16 * 1024;
const MAX_RECORDS = 16;

/**
 * An outlet on an encrypted connection. Node encrypts a whole write at once and keeps the room for that until the
 * connection closes, so a slice goes out in pieces, and the more connections there are, the smaller.
 */
export class TlsResponse implements ClientResponse {
  partlySent = 0;
  readonly #response: ClientResponse;
  readonly #limits: Pick<Limits, 'connections'>;

  constructor(response: ClientResponse, limits: Pick<Limits, 'connections'>) {
    this.#response = response;
    this.#limits = limits;
  }

  get writableFinished(): boolean {
    return this.#response.writableFinished;
  }

  writeHead(status: number, fields: string[]): void {
    this.#response.writeHead(status, fields);
  }

  flushHeaders(): void {
    this.#response.flushHeaders();
  }

  write(bytes: Buffer, done: (error?: Error | null) => void): void {
    this.partlySent = 0;
    this.#writeAllButLast(bytes, (last) => this.#response.write(last, done), done);
  }

  end(bytes: Buffer | undefined, done?: () => void): void {
    this.partlySent = 0;
    if (bytes) this.#writeAllButLast(bytes, (last) => this.#response.end(last, done));
    else this.#response.end(undefined, done);
  }

  destroy(): void {
    this.#response.destroy();
  }

  on(event: 'close', listener: () => void): void {
    this.#response.on(event, listener);
  }

  #writeAllButLast(bytes: Buffer, onLast: (last: Buffer) => void, onError?: (error: Error) => void): void {
    const records = Math.ceil(CIPHERTEXT_BYTES / RECORD_BYTES / this.#limits.connections);
    const size = RECORD_BYTES * Math.min(records, MAX_RECORDS);
    if (bytes.length <= size) onLast(bytes);
    else
      this.#response.write(bytes.subarray(0, size), (error) => {
        if (error) return onError?.(error);
        this.partlySent += size;
        this.#writeAllButLast(bytes.subarray(size), onLast, onError);
      });
  }
}
