import { LRUCache } from 'lru-cache';
import type { CacheRequest } from '../http/cache-request.ts';
import { ALLOW_CREDENTIALS, ALLOW_ORIGIN, isDecided } from '../http/cors.ts';
import type { UpstreamResponse } from './response.ts';

const MAX_URLS = 10_000;
const MEMORY_MS = 3600_000;

/** An origin refuses a page by saying nothing of CORS. Only its answers to other pages tell that from indifference. */
export class CorsDecisions {
  readonly #decidedUrls = new LRUCache<number, true>({ max: MAX_URLS, ttl: MEMORY_MS });

  /** Learns from a response, and marks a silent refusal as a decision. */
  note({ hash, headers: asked }: CacheRequest, { headers }: UpstreamResponse): void {
    if (asked.origin === undefined) return;
    if (headers[ALLOW_ORIGIN] !== undefined) {
      if (isDecided(headers)) this.#decidedUrls.set(hash, true);
    } else if (this.#decidedUrls.has(hash)) headers[ALLOW_CREDENTIALS] = 'true';
  }
}
