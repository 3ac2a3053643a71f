import type { Unshared } from '../http/freshness.ts';
import { wishForLayers } from '../layers/missing-layers.ts';
import type { Parts } from '../parts.ts';
import { type Ask, keyOf } from '../request/ask.ts';
import { Fill } from './fill.ts';
import type { Wish } from './open.ts';

const UNSHARED_MEMORY_MS = 60_000;
const MAX_UNSHARED_URLS = 10_000;

/** The fills in progress, by URL. */
export class Fills {
  readonly #byKey = new Map<string, Fill[]>();
  /** By hash, to bound its memory. A false match only costs a request its place in a shared fill. */
  readonly #unshared = new Map<number, { reason: Unshared; until: number }>();

  start(parts: Parts, ask: Ask, wish: Wish): Fill {
    const fill = new Fill(parts, ask, (ask.service.layers && wishForLayers(parts, ask)) ?? wish);
    this.#byKey.set(keyOf(ask), [...this.#of(ask), fill]);
    void fill.outcome.then((outcome) => {
      if (outcome.kind === 'object') this.#unshared.delete(ask.hash);
      else if (outcome.kind === 'unshared' && outcome.incoming.status < 300)
        this.#remember(ask, outcome.reason);
    });
    return fill;
  }

  /** Starts a fill that no request waits for. */
  startAhead(parts: Parts, ask: Ask, wish: Wish): void {
    void this.start(parts, ask, wish).outcome.then(
      (outcome) => outcome.kind === 'unshared' && outcome.incoming.close(),
    );
  }

  /** A fill that will soon bring the byte at `position`, and that the request may wait for. */
  find(ask: Ask, position: number, fits: (fill: Fill) => boolean): Fill | undefined {
    const rank = ask.route?.rank ?? Infinity;
    return this.#of(ask).find((fill) => fill.rank < rank && fill.bringsSoon(position) && fits(fill));
  }

  remove(fill: Fill): void {
    const others = this.#of(fill.ask).filter((other) => other !== fill);
    if (others.length > 0) this.#byKey.set(keyOf(fill.ask), others);
    else this.#byKey.delete(keyOf(fill.ask));
  }

  outdate(ask: Ask): void {
    for (const fill of this.#of(ask)) fill.outdated = true;
  }

  /** Why the URL's last response could not be shared. Requests then don't queue for one that they can't have. */
  lastUnshared({ hash }: Ask): Unshared | undefined {
    const known = this.#unshared.get(hash);
    return known && performance.now() < known.until ? known.reason : undefined;
  }

  #remember({ hash }: Ask, reason: Unshared): void {
    if (this.#unshared.size >= MAX_UNSHARED_URLS) this.#unshared.clear();
    this.#unshared.set(hash, { reason, until: performance.now() + UNSHARED_MEMORY_MS });
  }

  #of(ask: Ask): Fill[] {
    return this.#byKey.get(keyOf(ask)) ?? [];
  }
}
