import { crc32 } from 'node:zlib';
import type { Head } from '../store/head.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import { VersionChanged } from './resumable-body.ts';

/**
 * Finishes a span of an object without a version, after its fill has failed or a slice has gone. The object is
 * fetched again from its start, and the rest is sent only if the bytes sent so far are the same in the new copy.
 */
export class Replay {
  readonly #start: number;
  #sentChecksum = 0;
  #response: UpstreamResponse | undefined;
  #ahead: Buffer | undefined;

  constructor(start: number) {
    this.#start = start;
  }

  noteSent(bytes: Buffer): void {
    this.#sentChecksum = crc32(bytes, this.#sentChecksum);
  }

  /** `response` is the new copy, which the replay takes over. */
  async begin(response: UpstreamResponse, { status, length }: Head, position: number): Promise<void> {
    this.#response = response;
    const isOtherLength = length !== undefined && (response.length ?? length) !== length;
    if (response.status !== status || isOtherLength) throw new VersionChanged();
    let checksum = 0;
    for (let at = 0; at < position; ) {
      const chunk = await response.read();
      if (!chunk) throw new VersionChanged();
      checksum = crc32(chunk.subarray(Math.max(0, this.#start - at), position - at), checksum);
      this.#ahead = chunk.subarray(position - at);
      at += chunk.length;
    }
    if (checksum !== this.#sentChecksum) throw new VersionChanged();
  }

  /** Nothing at the end of the body. */
  async read(): Promise<Buffer | undefined> {
    const ahead = this.#ahead;
    this.#ahead = undefined;
    return ahead?.length ? ahead : this.#response?.read();
  }

  /** Checks that a copy whose length was not announced ends where the first one did. */
  async expectEnd(): Promise<void> {
    if (await this.read()) throw new VersionChanged();
  }

  close(): void {
    this.#response?.close();
  }
}
