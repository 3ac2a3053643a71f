import type { Logger, Trust } from '@colorcdn/runtime';
import { UpstreamServer } from './server.ts';

const MAX_HEADER_BYTES = 32 * 1024;
/** How long a failed origin is tried after the others. */
const DISFAVOR_MS = 10_000;

/** The connections to one origin, and its health. */
export class OriginServer extends UpstreamServer {
  readonly #url: string;
  readonly #logger: Logger;
  #failedAt = -Infinity;
  #loggedAt = -Infinity;

  constructor(url: string, logger: Logger, trust: Trust) {
    super(url, MAX_HEADER_BYTES, trust);
    this.#url = url;
    this.#logger = logger;
  }

  /** For how many more milliseconds it is tried after the others. */
  get disfavor(): number {
    return Math.max(0, this.#failedAt + DISFAVOR_MS - performance.now());
  }

  noteFailure(reason: string): void {
    this.#failedAt = performance.now();
    if (this.#failedAt - this.#loggedAt < DISFAVOR_MS) return;
    this.#logger.warn({ origin: this.#url }, `the origin failed: ${reason}`);
    this.#loggedAt = this.#failedAt;
  }
}
