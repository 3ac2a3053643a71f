// Prefetching in one process of an edge. Every worker sends its sightings to the scout of the first, and that sends
// each errand to the object's owner.
import { objectHash } from '@colorcdn/core';
import type { Span } from '../../http/ranges.ts';
import type { Parts } from '../../parts.ts';
import type { RequestContext } from '../../request/context.ts';
import { fetchAhead, type PrefetchResult, type PrefetchTask } from './fetch-ahead.ts';
import {
  type Hint,
  hintsInAnswer,
  hintsInRequest,
  type Observation,
  PURPOSE_FIELD,
  scopeOf,
  viewerRequestOf,
} from './observation.ts';
import { Recent } from './recent.ts';
import { Scheduler } from './scheduler.ts';
import { UsageTracker } from './usage.ts';

const EXPIRE_EVERY_MS = 5000;
/** A crowd that asks for the same thing is one sighting in this time. */
const SAME_OBSERVATION_MS = 1000;
const MAX_REMEMBERED = 4096;
const BATCH = { size: 1024, underway: 16 };

/** It comes to be when a service first has `prefetch`. */
export class Prefetcher {
  readonly usage: UsageTracker;
  readonly scheduler: Scheduler | undefined;
  readonly #parts: Parts;
  readonly #seen = new Recent(MAX_REMEMBERED, SAME_OBSERVATION_MS);
  readonly #expiring: NodeJS.Timeout;
  readonly #batch: Observation[] = [];
  #batchesUnderway = 0;

  constructor(parts: Parts, dataDir: string) {
    this.#parts = parts;
    this.usage = new UsageTracker(parts.store);
    this.scheduler = parts.workers?.slot.index
      ? undefined
      : new Scheduler(parts, dataDir, (task) => this.fetch(task));
    this.#expiring = setInterval(() => this.usage.expire(performance.now()), EXPIRE_EVERY_MS).unref();
  }

  /** Watches a request while `serve` answers it. */
  async attend(
    context: RequestContext,
    serve: (parts: Parts, context: RequestContext) => Promise<void> | void,
  ): Promise<void> {
    const { request, method, reply } = context;
    if (method !== 'GET' || request.headers.authorization !== undefined) return serve(this.#parts, context);
    const isViewer = !request.route && request.headers[PURPOSE_FIELD] === undefined;
    if (isViewer) this.#report(context, hintsInRequest(context));
    try {
      await serve(this.#parts, context);
      if (isViewer) this.#report(context, hintsInAnswer(context));
    } finally {
      if (context.delivered) this.noteSent(context, firstBytes(context.delivered.spans, reply.bytes));
    }
  }

  /** To be called at the object's owner. Another edge's prefetch uses this one's no more than it counts as demand. */
  noteSent({ request }: RequestContext, spans: readonly Span[]): void {
    if (this.usage.isEmpty || (request.route && request.headers[PURPOSE_FIELD] !== undefined)) return;
    const object = this.#parts.store.find(request);
    if (object) this.usage.noteSent(object, spans);
  }

  fetch(task: PrefetchTask): Promise<PrefetchResult> {
    const { workers } = this.#parts;
    const hash = objectHash(task.service, task.target);
    return workers && !workers.owns(hash)
      ? workers.prefetch(hash, task)
      : fetchAhead(this.#parts, this.usage, task);
  }

  async close(): Promise<void> {
    clearInterval(this.#expiring);
    await this.scheduler?.close();
  }

  #report(context: RequestContext, hints: Hint[]): void {
    const { service, hash } = context.request;
    for (const hint of hints) {
      const scope = scopeOf(context);
      if (!this.#seen.isNew(`${service.id} ${hash} ${scope} ${JSON.stringify(hint)}`)) continue;
      const observation = { ...viewerRequestOf(context, scope), ...hint };
      if (this.scheduler) this.scheduler.note(observation);
      else if (this.#batch.length < BATCH.size && this.#batch.push(observation) === 1)
        setImmediate(() => this.#send());
    }
  }

  /** While the first worker is away or behind, sightings are lost. */
  #send(): void {
    const observations = this.#batch.splice(0);
    if (this.#batchesUnderway >= BATCH.underway) return;
    this.#batchesUnderway++;
    const done = () => this.#batchesUnderway--;
    this.#parts.workers?.tellScout(observations).then(done, done);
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
