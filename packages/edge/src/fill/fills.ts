import { specForMissingLayers } from '../features/layers/missing-layers.ts';
import { type CacheRequest, keyOf } from '../http/cache-request.ts';
import type { UncacheableReason } from '../http/freshness.ts';
import type { Parts } from '../parts.ts';
import { Fill } from './fill.ts';
import type { FillSpec } from './open.ts';

const UNCACHEABLE_MEMORY_MS = 60_000;
const MAX_UNCACHEABLE_URLS = 10_000;

/** The fills in progress, by URL. */
export class Fills {
  readonly #byKey = new Map<string, Fill[]>();
  /** By hash, to bound its memory. A false match only costs a request its place in a shared fill. */
  readonly #uncacheable = new Map<number, { reason: UncacheableReason; until: number }>();

  start(parts: Parts, request: CacheRequest, spec: FillSpec): Fill {
    const fill = new Fill(
      parts,
      request,
      (request.service.layers && specForMissingLayers(parts, request)) ?? spec,
    );
    this.#byKey.set(keyOf(request), [...this.#of(request), fill]);
    void fill.outcome.then((outcome) => {
      if (outcome.kind === 'object') this.#uncacheable.delete(request.hash);
      else if (outcome.kind === 'uncacheable' && outcome.response.status < 300)
        this.#remember(request, outcome.reason);
    });
    return fill;
  }

  /** Starts a fill that no request waits for. */
  startAhead(parts: Parts, request: CacheRequest, spec: FillSpec): void {
    void this.start(parts, request, spec).outcome.then(
      (outcome) => outcome.kind === 'uncacheable' && outcome.response.close(),
    );
  }

  /** A fill that will soon bring the byte at `position`, and that the request may wait for. */
  find(request: CacheRequest, position: number, fits: (fill: Fill) => boolean): Fill | undefined {
    const rank = request.route?.rank ?? Infinity;
    return this.#of(request).find((fill) => fill.rank < rank && fill.bringsSoon(position) && fits(fill));
  }

  remove(fill: Fill): void {
    const others = this.#of(fill.request).filter((other) => other !== fill);
    if (others.length > 0) this.#byKey.set(keyOf(fill.request), others);
    else this.#byKey.delete(keyOf(fill.request));
  }

  outdate(request: CacheRequest): void {
    for (const fill of this.#of(request)) fill.outdated = true;
  }

  /** Why the URL's last response could not be shared. Requests then don't queue for one that they can't have. */
  lastUncacheable({ hash }: CacheRequest): UncacheableReason | undefined {
    const known = this.#uncacheable.get(hash);
    return known && performance.now() < known.until ? known.reason : undefined;
  }

  #remember({ hash }: CacheRequest, reason: UncacheableReason): void {
    if (this.#uncacheable.size >= MAX_UNCACHEABLE_URLS) this.#uncacheable.clear();
    this.#uncacheable.set(hash, { reason, until: performance.now() + UNCACHEABLE_MEMORY_MS });
  }

  #of(request: CacheRequest): Fill[] {
    return this.#byKey.get(keyOf(request)) ?? [];
  }
}
