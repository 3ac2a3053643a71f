// Prefetching in one process of an edge. Every worker sends its sightings to the scout of the first, and that sends
// each errand to the object's owner.
import { objectHash } from '@colorcdn/core';
import type { Span } from '../http/ranges.ts';
import type { Parts } from '../parts.ts';
import type { Visit } from '../request/visit.ts';
import { type Errand, fetchAhead, type Report } from './fetch-ahead.ts';
import { Ledger } from './ledger.ts';
import { Recent } from './recent.ts';
import { Scout } from './scout.ts';
import {
  type Clue,
  cluesInAnswer,
  cluesInRequest,
  PURPOSE_FIELD,
  type Sighting,
  scopeOf,
  viewpointOf,
} from './sighting.ts';

const EXPIRE_EVERY_MS = 5000;
/** A crowd that asks for the same thing is one sighting in this time. */
const SAME_SIGHTING_MS = 1000;
const MAX_REMEMBERED = 4096;
const BATCH = { size: 1024, underway: 16 };

/** It comes to be when a service first has `prefetch`. */
export class Prefetcher {
  readonly ledger: Ledger;
  readonly scout: Scout | undefined;
  readonly #parts: Parts;
  readonly #seen = new Recent(MAX_REMEMBERED, SAME_SIGHTING_MS);
  readonly #expiring: NodeJS.Timeout;
  readonly #batch: Sighting[] = [];
  #batchesUnderway = 0;

  constructor(parts: Parts, dataDir: string) {
    this.#parts = parts;
    this.ledger = new Ledger(parts.store);
    this.scout = parts.crew?.seat.index
      ? undefined
      : new Scout(parts, dataDir, (errand) => this.fetch(errand));
    this.#expiring = setInterval(() => this.ledger.expire(performance.now()), EXPIRE_EVERY_MS).unref();
  }

  /** Watches a request while `serve` answers it. */
  async attend(visit: Visit, serve: (parts: Parts, visit: Visit) => Promise<void> | void): Promise<void> {
    const { ask, method, reply } = visit;
    if (method !== 'GET' || ask.headers.authorization !== undefined) return serve(this.#parts, visit);
    const isViewer = !ask.route && ask.headers[PURPOSE_FIELD] === undefined;
    if (isViewer) this.#report(visit, cluesInRequest(visit));
    try {
      await serve(this.#parts, visit);
      if (isViewer) this.#report(visit, cluesInAnswer(visit));
    } finally {
      if (visit.delivered) this.noteSent(visit, firstBytes(visit.delivered.spans, reply.bytes));
    }
  }

  /** To be called at the object's owner. Another edge's prefetch uses this one's no more than it counts as demand. */
  noteSent({ ask }: Visit, spans: readonly Span[]): void {
    if (this.ledger.isEmpty || (ask.route && ask.headers[PURPOSE_FIELD] !== undefined)) return;
    const object = this.#parts.store.find(ask);
    if (object) this.ledger.noteSent(object, spans);
  }

  fetch(errand: Errand): Promise<Report> {
    const { crew } = this.#parts;
    const hash = objectHash(errand.service, errand.target);
    return crew && !crew.owns(hash)
      ? crew.prefetch(hash, errand)
      : fetchAhead(this.#parts, this.ledger, errand);
  }

  async close(): Promise<void> {
    clearInterval(this.#expiring);
    await this.scout?.close();
  }

  #report(visit: Visit, clues: Clue[]): void {
    const { service, hash } = visit.ask;
    for (const clue of clues) {
      const scope = scopeOf(visit);
      if (!this.#seen.isNew(`${service.id} ${hash} ${scope} ${JSON.stringify(clue)}`)) continue;
      const sighting = { ...viewpointOf(visit, scope), ...clue };
      if (this.scout) this.scout.note(sighting);
      else if (this.#batch.length < BATCH.size && this.#batch.push(sighting) === 1)
        setImmediate(() => this.#send());
    }
  }

  /** While the first worker is away or behind, sightings are lost. */
  #send(): void {
    const sightings = this.#batch.splice(0);
    if (this.#batchesUnderway >= BATCH.underway) return;
    this.#batchesUnderway++;
    const done = () => this.#batchesUnderway--;
    this.#parts.crew?.tellScout(sightings).then(done, done);
  }
}

function firstBytes(spans: readonly Span[], count: number): Span[] {
  let left = count;
  return spans.flatMap(({ start, end }) => {
    const length = Math.min(end - start, left);
    left -= length;
    return length > 0 ? [{ start, end: start + length }] : [];
  });
}
