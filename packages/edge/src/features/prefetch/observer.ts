import type { Span } from '../../http/ranges.ts';
import type { RequestContext } from '../../request/context.ts';
import type { Store } from '../../store/store.ts';
import {
  type Hint,
  hintsInAnswer,
  hintsInRequest,
  type Observation,
  PURPOSE_FIELD,
  viewerRequestOf,
} from './observation.ts';
import { recentKeys } from './recent.ts';
import type { UsageTracker } from './usage.ts';

/** A crowd that asks for the same thing is one observation in this time. */
const SAME_OBSERVATION_MS = 1000;
const BATCH = { size: 1024, underway: 16 };

/** Watches one process's requests: for hints of the next ones, and for the use of what was prefetched. */
export class Observer {
  readonly #store: Store;
  readonly #usage: UsageTracker;
  readonly #tell: (observations: Observation[]) => Promise<void>;
  readonly #seen = recentKeys(SAME_OBSERVATION_MS);
  readonly #batch: Observation[] = [];
  #batchesUnderway = 0;

  constructor(store: Store, usage: UsageTracker, tell: (observations: Observation[]) => Promise<void>) {
    this.#store = store;
    this.#usage = usage;
    this.#tell = tell;
  }

  readonly onRequest = (context: RequestContext): void => {
    if (isFromPlayer(context) && !context.clientRequest.isForwarded)
      this.#report(context, hintsInRequest(context));
  };

  /** Another edge's prefetch uses this one's no more than it counts as demand. */
  readonly onSent = (context: RequestContext, spans: readonly Span[]): void => {
    const { request, reply } = context;
    if (isFromPlayer(context) && reply.isComplete) this.#report(context, hintsInAnswer(context));
    if (this.#usage.isEmpty || (request.route && request.headers[PURPOSE_FIELD] !== undefined)) return;
    const object = this.#store.find(request);
    if (object) this.#usage.noteSent(object, spans);
  };

  #report(context: RequestContext, hints: Hint[]): void {
    const { service, hash } = context.request;
    for (const hint of hints) {
      if (!this.#seen.isNew(`${service.id} ${hash} ${context.scope} ${JSON.stringify(hint)}`)) continue;
      if (this.#batch.length >= BATCH.size) return;
      if (this.#batch.push({ ...viewerRequestOf(context), ...hint }) === 1) setImmediate(() => this.#send());
    }
  }

  /** While the scheduler's worker is away or behind, observations are lost. */
  #send(): void {
    const observations = this.#batch.splice(0);
    if (this.#batchesUnderway >= BATCH.underway) return;
    this.#batchesUnderway++;
    const done = () => this.#batchesUnderway--;
    this.#tell(observations).then(done, done);
  }
}

function isFromPlayer({ method, request: { route, headers } }: RequestContext): boolean {
  return (
    method === 'GET' && !route && headers.authorization === undefined && headers[PURPOSE_FIELD] === undefined
  );
}
