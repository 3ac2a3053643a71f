import { hash } from 'node:crypto';
import { LRUCache } from 'lru-cache';
import PQueue from 'p-queue';
import { type Coding, ENCODERS } from './codings.ts';

const KEPT = { max: 4096, maxSize: 16 * 2 ** 20 };
/** Of the bodies that wait for their turn. */
const MAX_WAITING_BYTES = 16 * 2 ** 20;

/** Compresses each text once. Results are kept by a hash of the text, so no purge or update can outdate one. */
export class Compressor {
  readonly counts = { compressed: 0, reused: 0, busy: 0 };
  readonly #kept = new LRUCache<string, Buffer>({ ...KEPT, sizeCalculation: ({ length }) => length });
  readonly #underway = new Map<string, Promise<Buffer>>();
  /** zlib shares its threads with the disk, which needs them more. */
  readonly #queue = new PQueue({ concurrency: 1 });
  #waitingBytes = 0;

  /** Nothing if too much is waiting already. */
  compress(body: Buffer, coding: Coding): Buffer | Promise<Buffer> | undefined {
    const key = coding + hash('sha256', body, 'base64');
    const known = this.#kept.get(key) ?? this.#underway.get(key);
    const isBusy = this.#waitingBytes + body.length > MAX_WAITING_BYTES;
    this.counts[known ? 'reused' : isBusy ? 'busy' : 'compressed']++;
    if (known || isBusy) return known;
    const result = this.#run(key, body, coding);
    this.#underway.set(key, result);
    return result;
  }

  async #run(key: string, body: Buffer, coding: Coding): Promise<Buffer> {
    this.#waitingBytes += body.length;
    try {
      // zlib's result may be a small view of a large buffer.
      const compressed = Buffer.from(await this.#queue.add(() => ENCODERS[coding](body)));
      this.#kept.set(key, compressed);
      return compressed;
    } finally {
      this.#waitingBytes -= body.length;
      this.#underway.delete(key);
    }
  }
}
