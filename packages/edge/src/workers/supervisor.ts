// The parent's hold on its workers: it starts them, restarts those that end, and carries what they tell each other.
import { randomBytes } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { InputError } from '@colorcdn/core';
import type { Logger, LogLevel } from '@colorcdn/runtime';
import type { Admission } from '../cluster/admission.ts';
import { Signal } from '../concurrency/signal.ts';
import { HttpError } from '../http/errors.ts';
import { DEFAULT_MEMORY_BYTES, type EdgeOptions } from '../options.ts';
import { DEFAULT_MAX_CONNECTIONS } from '../transport/limits.ts';
import type { ParentCalls, Started, WorkerCalls, WorkerConfig, WorkerStatus } from './calls.ts';
import { Heartbeats } from './heartbeats.ts';
import { shareOf } from './slot.ts';
import { SummedMetrics } from './summed-metrics.ts';
import { WorkerProcess } from './worker-process.ts';

const RESTART_AFTER_MS = 250;
const LONGEST_RESTART_WAIT_MS = 10_000;
/** After the first count the others stop waiting for a worker, and after the second it is ended. */
const SILENT_AFTER_POLLS = 2;
const MAX_MISSED_POLLS = 15;
/** A worker that takes longer is left out of a poll, a scrape or a readiness check. */
const ANSWER_MS = 800;

export class Supervisor {
  readonly metrics = new SummedMetrics();
  restarts = 0;
  readonly #options: EdgeOptions;
  readonly #count: number;
  readonly #logger: Logger;
  readonly #instance = randomBytes(8).toString('hex');
  readonly #heartbeats: Heartbeats;
  readonly #workers = new Map<number, WorkerProcess>();
  readonly #statuses = new Map<number, WorkerStatus>();
  readonly #opened = new Set<number>();
  readonly #progress = new Signal();
  #where: Started | undefined;
  #failure: string | undefined;
  #phase: 'starting' | 'running' | 'stopping' = 'starting';

  constructor(options: EdgeOptions, count: number, client: Admission) {
    this.#options = options;
    this.#count = count;
    this.#logger = options.logger;
    const node = { instance: this.#instance, capacity: options.capacity };
    this.#heartbeats = new Heartbeats(client, node, () => void this.tell('beatNow'));
  }

  get serving(): [number, WorkerProcess][] {
    return [...this.#workers].filter(([, { isServing }]) => isServing);
  }

  /** Resolves once every worker listens. If one can't, none is left running. */
  async start(): Promise<Started> {
    for (let index = 0; index < this.#count; index++) void this.#keepRunning(index);
    while (!this.#where || this.serving.length < this.#count) {
      await this.#progress.next();
      if (this.#failure === undefined) continue;
      await this.killAll();
      throw new InputError(this.#failure);
    }
    this.#phase = 'running';
    return this.#where;
  }

  /** Resolves once every worker that serves has done it, or ended. */
  async tell<Name extends keyof WorkerCalls>(name: Name, ...args: Parameters<WorkerCalls[Name]>) {
    await Promise.allSettled(this.serving.map(([, { channel }]) => channel.call(name, ...args)));
  }

  /** Tells each worker of the node's load, health checks and purges, and ends any that has hung. */
  async pollStatus(): Promise<void> {
    await this.#poll(async (worker, index) => {
      if (++worker.missedPolls > MAX_MISSED_POLLS) {
        this.#logger.error({ worker: index }, 'a worker has stopped answering');
        return worker.kill();
      }
      this.#statuses.set(index, await worker.channel.call('status'));
      worker.missedPolls = 0;
    });
    const all = [...this.#statuses.values()];
    const status = {
      sentBytes: all.reduce((sum, { sentBytes }) => sum + sentBytes, 0),
      connectionShare: Math.max(0, ...all.map(({ connectionShare }) => connectionShare)),
      checkedAt: Math.max(...all.map(({ checkedAt }) => checkedAt)),
      purgeSeq: all.length > 0 ? Math.min(...all.map(({ purgeSeq }) => purgeSeq)) : 0,
    };
    const silent = this.serving.flatMap(([index, { missedPolls }]) =>
      missedPolls >= SILENT_AFTER_POLLS ? index : [],
    );
    void this.tell('noteNodeStatus', status, silent);
  }

  async renderMetrics(): Promise<string> {
    await this.#poll(async ({ channel }, index) => this.metrics.note(index, await channel.call('metrics')));
    return this.metrics.render();
  }

  /** The others stand in for a worker that is being restarted. */
  async whyNotReady(): Promise<string | undefined> {
    if (this.#phase === 'starting') return 'the edge is still reading its disk';
    const reasons: (string | undefined)[] = [];
    await this.#poll(async ({ channel }) => void reasons.push(await channel.call('whyNotReady')));
    return reasons.length === 0 ? 'no worker is running' : reasons.find((reason) => reason !== undefined);
  }

  /** From now on no worker is started. */
  windDown(): void {
    this.#phase = 'stopping';
    for (const worker of this.#workers.values()) if (!worker.isServing) worker.kill();
  }

  allEnded(): Promise<unknown> {
    return Promise.all([...this.#workers.values()].map(({ ended }) => ended));
  }

  async killAll(): Promise<void> {
    this.windDown();
    for (const worker of this.#workers.values()) worker.kill();
    await this.allEnded();
  }

  async #keepRunning(index: number): Promise<void> {
    for (let failures = 0; this.#phase !== 'stopping'; ) {
      const worker = new WorkerProcess(this.#callsFor(index), this.#logger);
      this.#workers.set(index, worker);
      const cause = await worker.ended;
      this.#forget(index);
      if (this.#phase === 'starting') this.#giveUp(`worker ${index} ended while starting: ${cause}`);
      if (this.#phase !== 'running') return;
      this.#logger.error({ worker: index, cause }, 'a worker has ended, and is restarted');
      this.restarts++;
      failures = worker.isServing ? 0 : failures + 1;
      await sleep(Math.min(LONGEST_RESTART_WAIT_MS, RESTART_AFTER_MS * 2 ** failures));
    }
  }

  #forget(index: number): void {
    this.#workers.delete(index);
    this.#statuses.delete(index);
    this.#heartbeats.forget(index);
    void this.metrics.retire(index);
    void this.tell('forgetLender', index);
  }

  #giveUp(reason: string): void {
    this.#failure ??= reason;
    this.#progress.raise();
  }

  #callsFor(index: number): ParentCalls {
    return {
      workerConfig: () => this.#configFor(index),
      opened: async () => {
        this.#opened.add(index);
        this.#progress.raise();
        while (this.#opened.size < this.#count) await this.#progress.next();
      },
      started: (where) => {
        const worker = this.#workers.get(index);
        if (worker) worker.isServing = true;
        this.#where = where;
        this.#progress.raise();
      },
      failed: (reason) => {
        if (this.#phase === 'starting') this.#giveUp(reason);
        else this.#logger.error({ worker: index }, reason);
      },
      beat: (heartbeat) => this.#heartbeats.beat(index, heartbeat),
      forward: async (to, name, args) => {
        const worker = this.#workers.get(to);
        if (!worker?.isServing) throw new HttpError('worker-unavailable', `worker ${to} is not running`);
        return worker.channel.call('run', name, args);
      },
    };
  }

  #configFor(index: number): WorkerConfig {
    const { logger, ops, ...options } = this.#options;
    const { capacity, memory = DEFAULT_MEMORY_BYTES, maxConnections = DEFAULT_MAX_CONNECTIONS } = options;
    const slot = { index, count: this.#count };
    const limits = {
      capacity: shareOf(capacity, slot),
      memory: Math.floor(memory / slot.count),
      maxConnections: Math.ceil(maxConnections / slot.count),
    };
    const logLevel = logger.level as LogLevel;
    return { slot, instance: this.#instance, logLevel, options: { ...options, ...limits } };
  }

  async #poll(ask: (worker: WorkerProcess, index: number) => Promise<void>): Promise<void> {
    const answers = Promise.allSettled(this.serving.map(([index, worker]) => ask(worker, index)));
    await Promise.race([answers, sleep(ANSWER_MS, undefined, { ref: false })]);
  }
}
