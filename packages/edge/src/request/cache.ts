import type { Service } from '@colorcdn/core';
import { Fills } from '../fill/fills.ts';
import { type OnBytes, type ReadResult, readThrough } from '../fill/read-through.ts';
import { type CacheRequest, cacheRequestFor, type RequestDetails } from '../http/cache-request.ts';
import { HttpError } from '../http/errors.ts';
import type { Span } from '../http/ranges.ts';
import type { Store } from '../store/store.ts';
import { UpstreamFetch } from '../upstream/fetch.ts';
import type { Upstream } from '../upstream/upstream.ts';
import type { HooksOf } from './hooks.ts';
import type { Workers } from './node.ts';

/** What is stored, what is being fetched and where from, with the operations that need no viewer. */
export class Cache {
  readonly store: Store;
  readonly fills: Fills;
  readonly upstream: Upstream;
  readonly hooksOf: HooksOf;
  readonly #workers: Workers;

  constructor(store: Store, upstream: Upstream, workers: Workers, hooksOf: HooksOf) {
    this.store = store;
    this.fills = new Fills(store, upstream, hooksOf);
    this.upstream = upstream;
    this.hooksOf = hooksOf;
    this.#workers = workers;
  }

  /** What a viewer's request for `target` would look up. Throws an HttpError if a feature refuses the target. */
  requestFor(service: Service, target: string, details?: RequestDetails): CacheRequest {
    const request = cacheRequestFor(service, target, details);
    return this.hooksOf(service).cacheKey?.(request) ?? request;
  }

  /** Reads a span at whichever worker owns the object. Without `onBytes` it only fills the cache. */
  async read(request: CacheRequest, span: Span, onBytes?: OnBytes): Promise<ReadResult> {
    if (!this.#workers.owns(request.hash)) {
      const result = await this.#workers.read(request, span, onBytes);
      if (result) return result;
      if (!onBytes)
        throw new HttpError('worker-unavailable', 'the worker that would store the object is not running');
    }
    const readHere = () => readThrough(this, request, span, onBytes);
    return this.hooksOf(request.service).read?.(request, readHere) ?? readHere();
  }

  /** Removes a URL from this node and from the edges that it would be fetched from, the farthest first. */
  async invalidate(request: CacheRequest): Promise<void> {
    await new UpstreamFetch(this.upstream, request, 0).invalidate();
    await this.invalidateHere(request);
    await this.#workers.invalidate(request);
  }

  /** The same in this process alone. */
  invalidateHere(request: CacheRequest): Promise<void> {
    this.fills.outdate(request);
    this.hooksOf(request.service).onInvalidate?.(request);
    return this.store.invalidate(request);
  }
}
