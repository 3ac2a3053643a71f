import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { InputError, messageOf } from '@colorcdn/core';
import { errorCode } from '@colorcdn/runtime';
import PQueue from 'p-queue';
import { UnavailableError } from '../store/store.ts';
import type { OperationResult, Operations, WorkerReply, WorkerRequest } from '../worker/operations.ts';
import { bodiesIn, withCopiedBodies } from './bodies.ts';

const MAX_WAITING = 1000;
const MIB = 2 ** 20;
const YOUNG_GENERATION_MIB = 12;

/** An idle worker is ended, which gives its memory back: the sooner, the more it holds. A new one holds about 26 MiB. */
function idleLimitMs(heldBytes: number): number {
  if (heldBytes > 96 * MIB) return 0;
  return heldBytes > 36 * MIB ? 8000 : 30_000;
}

export interface ThreadLimits {
  timeMs: number;
  heapMiB: number;
}

/** Runs operations in a worker thread, one at a time. A worker that passes a limit is ended and replaced. */
export class Thread {
  readonly #limits: ThreadLimits;
  readonly #queue = new PQueue({ concurrency: 1 });
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;
  #running = new AbortController();
  #closed = false;

  constructor(limits: ThreadLimits) {
    this.#limits = limits;
  }

  async run<Name extends keyof Operations>(
    name: Name,
    input: Parameters<Operations[Name]>[0],
  ): Promise<ReturnType<Operations[Name]>> {
    if (this.#queue.size + this.#queue.pending >= MAX_WAITING)
      throw new UnavailableError(`${name}: too many calls are waiting`);
    const outcome = await this.#queue.add(() => this.#execute({ name, input }));
    if ('result' in outcome) return outcome.result as ReturnType<Operations[Name]>;
    throw new (outcome.badInput ? InputError : Error)(outcome.failure);
  }

  async close(): Promise<void> {
    this.#closed = true;
    this.#running.abort();
    await this.#queue.onIdle();
    await this.#retire();
  }

  async #execute(request: WorkerRequest): Promise<OperationResult> {
    if (this.#closed) throw this.#explain(undefined);
    clearTimeout(this.#idle);
    this.#worker ??= new Worker(new URL('../worker/main.js', import.meta.url), {
      resourceLimits: {
        maxOldGenerationSizeMb: this.#limits.heapMiB,
        maxYoungGenerationSizeMb: YOUNG_GENERATION_MIB,
      },
    });
    this.#running = new AbortController();
    const deadline = setTimeout(() => this.#running.abort(), this.#limits.timeMs);
    try {
      const message = withCopiedBodies(request);
      this.#worker.postMessage(message, bodiesIn(message));
      const [reply] = await once(this.#worker, 'message', { signal: this.#running.signal });
      const { outcome, heldBytes }: WorkerReply = reply;
      const idleMs = idleLimitMs(heldBytes);
      if (idleMs === 0) await this.#retire();
      else this.#idle = setTimeout(() => this.#retire(), idleMs);
      return outcome;
    } catch (error) {
      await this.#retire();
      throw this.#explain(error);
    } finally {
      clearTimeout(deadline);
    }
  }

  #explain(cause: unknown): Error {
    const { timeMs, heapMiB } = this.#limits;
    if (this.#closed) return new UnavailableError('the controller is stopping');
    if (errorCode(cause) === 'ABORT_ERR') return new Error(`stopped at the time limit of ${timeMs / 1000} s`);
    if (errorCode(cause) === 'ERR_WORKER_OUT_OF_MEMORY')
      return new Error(`stopped at the memory limit of ${heapMiB} MiB`);
    return new Error(`the worker thread failed: ${messageOf(cause)}`, { cause });
  }

  async #retire(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.on('error', () => {}).terminate();
  }
}
