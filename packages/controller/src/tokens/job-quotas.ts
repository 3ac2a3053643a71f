// All customers share the job queues, and the edges' bounded memory of purges. These limits keep room for the others.
import type { PurgeRequest } from '@colorcdn/core';
import { LRUCache } from 'lru-cache';
import { Problem } from '../problem.ts';
import type { Jobs, Task } from '../store/jobs.ts';
import type { LimitedToken } from './limited-tokens.ts';

const HOUR_MS = 3600_000;
const POINTS_PER_HOUR = 1000;
const PREWARM_POINTS = 20;
/** Edges remember about this much text for each purge. */
const PURGE_BYTES_PER_POINT = 200;
const MAX_UNFINISHED_PREWARMS = 3;
/** Prewarms run one at a time, so a slow one holds up everyone's. */
const MAX_PREWARM_MS = 30 * 60_000;
const MAX_TRACKED_TOKENS = 10_000;

interface QuotaCall {
  scope: { token: LimitedToken | undefined };
  setHeader(name: string, value: string): void;
}

/** Limits only the callers that have a limited token. Each controller counts the points by itself. */
export class JobQuotas {
  readonly #jobs: Jobs;
  /** When each token will have all of its points again. */
  readonly #fullAt = new LRUCache<string, number>({ max: MAX_TRACKED_TOKENS });

  constructor(jobs: Jobs) {
    this.#jobs = jobs;
  }

  chargePurge(call: QuotaCall, purge: PurgeRequest): void {
    this.#charge(call, Math.ceil(Buffer.byteLength(JSON.stringify(purge)) / PURGE_BYTES_PER_POINT));
  }

  async addPrewarm(call: QuotaCall, id: string, task: Task & { kind: 'prewarm' }): Promise<void> {
    const { token } = call.scope;
    if (!token) return this.#jobs.add(id, task);
    this.#charge(call, PREWARM_POINTS);
    // The store admits one unfinished job for each group, whichever controller asks.
    for (let slot = 0; slot < MAX_UNFINISHED_PREWARMS; slot++) {
      await this.#jobs.add(id, { ...task, tokenId: token.id }, `token-${token.id}-${slot}`);
      if (await this.#jobs.get(id)) return;
    }
    throw new Problem(
      429,
      `this token has ${MAX_UNFINISHED_PREWARMS} unfinished prewarms; wait for one to end`,
    );
  }

  #charge({ scope: { token }, setHeader }: QuotaCall, points: number): void {
    if (!token) return;
    const now = performance.now();
    const fullAt = Math.max(now, this.#fullAt.get(token.id) ?? 0) + (points * HOUR_MS) / POINTS_PER_HOUR;
    const seconds = Math.ceil((fullAt - now - HOUR_MS) / 1000);
    if (seconds <= 0) return void this.#fullAt.set(token.id, fullAt);
    setHeader('retry-after', String(seconds));
    throw new Problem(
      429,
      `this token has used up its quota of purges and prewarms; try again in ${seconds} s`,
    );
  }
}

/** Runs a limited token's prewarm, and fails it once it has had its time. */
export async function withinPrewarmTime(
  stopping: AbortSignal,
  run: (signal: AbortSignal) => Promise<void>,
  limitMs = MAX_PREWARM_MS,
): Promise<void> {
  const timeout = AbortSignal.timeout(limitMs);
  await run(AbortSignal.any([stopping, timeout])).catch((error) => {
    if (!timeout.aborted) throw error;
    throw new Error(
      `a limited token's prewarm may take ${limitMs / 60_000} minutes; start it again to fetch what is missing`,
    );
  });
}
