import type { Service } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import { type CacheRequest, contentOf, fullKeyOf } from '../http/cache-request.ts';
import type { Fields } from '../http/fields.ts';
import { isPersonal, type UncacheableReason } from '../http/freshness.ts';
import type { OpenObject } from '../store/object.ts';
import type { Store } from '../store/store.ts';
import { UpstreamFetch } from '../upstream/fetch.ts';
import type { UpstreamResponse } from '../upstream/response.ts';
import type { Upstream } from '../upstream/upstream.ts';
import { Fill, type Outcome } from './fill.ts';
import type { FillSpec } from './open.ts';

const UNCACHEABLE_MEMORY_MS = 60_000;
const MAX_UNCACHEABLE_URLS = 10_000;
const STREAM_MEMORY_MS = 10 * 60_000;

const recentReasons = () =>
  new LRUCache<number, UncacheableReason>({ max: MAX_UNCACHEABLE_URLS, ttl: UNCACHEABLE_MEMORY_MS });

export interface FillHooks {
  /** What to fetch in place of what was asked for. The first feature that returns something decides. */
  planFill?(request: CacheRequest): FillSpec | undefined;
  /** A fill has brought all its bytes, which may be only a slice of the object. */
  onFilled?(object: OpenObject): void;
}

/** The fills in progress, by cache key. */
export class Fills {
  readonly #store: Store;
  readonly #upstream: Upstream;
  readonly #hooksOf: (service: Service) => FillHooks;
  readonly #byKey = new Map<string, Fill[]>();
  /** By hash, to bound its memory. A false match only costs a request its place in a shared fill. */
  readonly #uncacheable = recentReasons();
  /** By content, where a range has been answered for one viewer only. */
  readonly #privateContents = recentReasons();
  /** By hash too. Their next viewers don't join each other while the edge finds out again. */
  readonly #streams = new LRUCache<number, true>({ max: MAX_UNCACHEABLE_URLS, ttl: STREAM_MEMORY_MS });

  constructor(store: Store, upstream: Upstream, hooksOf: (service: Service) => FillHooks) {
    this.#store = store;
    this.#upstream = upstream;
    this.#hooksOf = hooksOf;
  }

  start(request: CacheRequest, asked: FillSpec): Fill {
    const hooks = this.#hooksOf(request.service);
    const spec = hooks.planFill?.(request) ?? asked;
    const upstreamFetch = new UpstreamFetch(this.#upstream, request, spec.slice ?? 0);
    const fill: Fill = new Fill(this.#store, upstreamFetch, request, spec, {
      onFilled: (object) => hooks.onFilled?.(object),
      wasStream: () => this.#streams.has(request.hash) || this.#of(request).some(({ isStream }) => isStream),
      onEnd: () => this.#remove(fill),
    });
    this.#byKey.set(fullKeyOf(request), [...this.#of(request), fill]);
    void fill.outcome.then((outcome) => this.#learn(request, outcome));
    return fill;
  }

  /** Starts a fill that no request waits for, unless memory is short. */
  startAhead(request: CacheRequest, spec: FillSpec): void {
    if (!this.#store.slices.memory.reservations.hasRoomFor('fetch')) return;
    void this.start(request, spec).outcome.then(
      (outcome) => outcome.kind === 'uncacheable' && outcome.response.close(),
    );
  }

  /** Gets the object from the origin once more, for one reader alone. */
  fetchAgain(request: CacheRequest, fields: Fields = {}): Promise<UpstreamResponse> {
    return new UpstreamFetch(this.#upstream, request, 0).fetchFromOrigin(fields);
  }

  /** A fill that will soon bring the byte at `position`, and that the request may wait for. */
  find(request: CacheRequest, position: number, fits: (fill: Fill) => boolean): Fill | undefined {
    const rank = request.route?.rank ?? Infinity;
    return this.#of(request).find((fill) => fill.rank < rank && fill.bringsSoon(position) && fits(fill));
  }

  outdate(request: CacheRequest): void {
    for (const fill of this.#of(request)) fill.outdated = true;
  }

  /** Why the URL's last response could not be shared. Requests then don't queue for one that they can't have. */
  lastUncacheable(request: CacheRequest): UncacheableReason | undefined {
    return this.#uncacheable.get(forCredentials(request, request.hash));
  }

  /** The same for the last range of any URL of the content, such as the segment before. */
  lastPrivateInContent(request: CacheRequest): UncacheableReason | undefined {
    return this.#privateContents.get(forCredentials(request, contentOf(request)));
  }

  #learn(request: CacheRequest, outcome: Outcome): void {
    const url = forCredentials(request, request.hash);
    const content = () => forCredentials(request, contentOf(request));
    if (outcome.kind === 'object') {
      this.#uncacheable.delete(url);
      if (this.#privateContents.size > 0) this.#privateContents.delete(content());
    } else if (outcome.kind === 'uncacheable' && outcome.response.status < 300) {
      this.#uncacheable.set(url, outcome.reason);
      if (outcome.response.status === 206 && isPersonal(outcome.reason))
        this.#privateContents.set(content(), outcome.reason);
    }
  }

  #remove(fill: Fill): void {
    // A body that has come to its end may have been a slow file, and gets another chance.
    if (fill.object?.head.length !== undefined) this.#streams.delete(fill.request.hash);
    else if (fill.isStream) this.#streams.set(fill.request.hash, true);
    const others = this.#of(fill.request).filter((other) => other !== fill);
    if (others.length > 0) this.#byKey.set(fullKeyOf(fill.request), others);
    else this.#byKey.delete(fullKeyOf(fill.request));
  }

  #of(request: CacheRequest): Fill[] {
    return this.#byKey.get(fullKeyOf(request)) ?? [];
  }
}

/** What is learned from requests with Authorization says nothing about those without. */
const forCredentials = ({ headers }: CacheRequest, id: number): number =>
  headers.authorization === undefined ? id : -1 - id;
