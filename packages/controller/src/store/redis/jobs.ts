import { setMaxListeners } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { messageOf } from '@colorcdn/core';
import { Queue, type Job as QueuedJob, UnrecoverableError, WaitingError, Worker } from 'bullmq';
import type { Redis } from 'ioredis';
import {
  checkRoom,
  type Job,
  type JobBrief,
  type JobRunner,
  type Jobs,
  jobSchema,
  LANES,
  type Lane,
  laneOf,
  type Task,
} from '../jobs.ts';
import { UnavailableError } from '../store.ts';
import { KEY_PREFIX, type RedisLink } from './link.ts';

const CLOSE_WAIT_MS = 2000;

/** BullMQ's version check would fail for good if the connection broke during it. */
const SHARED = { prefix: `${KEY_PREFIX}:jobs`, skipVersionCheck: true };

/** Nothing reads BullMQ's events, of which it would keep 10,000, each with a prewarm's whole progress. */
const FEW_EVENTS = { streams: { events: { maxLen: 10 } } };

/** The job of a controller that died starts again elsewhere within about 15 s. */
const TAKEOVER = { lockDuration: 10_000, stalledInterval: 2500, maxStalledCount: 3, runRetryDelay: 500 };

/** An idle worker's blocking call must return before its connection counts as dead. */
const IDLE_WAIT_SECONDS = 2;

/** For jobs that an outage of Redis broke off. */
const RETRIES = { attempts: 5, backoff: { type: 'fixed', delay: 1000 } };

/** Ids share a namespace with BullMQ's own keys, such as `meta`, and must not be numbers. */
const queuedId = (id: string): string => `job-${id}`;

const STATES: Record<string, Job['state']> = { active: 'running', completed: 'done', failed: 'failed' };

// BullMQ's own getJobs would read each job whole, with a call for each. Within a JSON string a quote is escaped, so
// no user's text can pass for the service.
const LIST = `
  local isList = redis.call('TYPE', KEYS[1]).ok == 'list'
  local rows = {}
  for _, id in ipairs(redis.call(isList and 'LRANGE' or 'ZRANGE', KEYS[1], 0, -1)) do
    local job = redis.call('HMGET', ARGV[1] .. id, 'name', 'timestamp', 'data')
    if job[1] then rows[#rows + 1] = { id, job[1], job[2], string.match(job[3], '"service":"(.-)"') } end
  end
  return rows`;

interface Payload {
  id: string;
  task: Task;
}

/** One BullMQ queue for each lane. Every controller works on all of them. */
export class RedisJobs implements Jobs {
  readonly #link: RedisLink;
  readonly #queues: Record<Lane, Queue<Payload>>;
  readonly #workers: { worker: Worker<Payload>; connection: Redis }[] = [];
  readonly #running = new Set<Promise<unknown>>();
  #closing = false;

  constructor(link: RedisLink) {
    this.#link = link;
    // Connection errors are reported by the calls that they break.
    const open = (lane: Lane) =>
      new Queue<Payload>(lane, { ...SHARED, ...FEW_EVENTS, connection: link.client }).on('error', () => {});
    this.#queues = {
      planning: open('planning'),
      purges: open('purges'),
      prewarms: open('prewarms'),
      certificates: open('certificates'),
    };
  }

  async add(id: string, task: Task, group?: string): Promise<void> {
    const lane = laneOf(task);
    const { concurrency, history } = LANES[lane];
    const queue = this.#queues[lane];
    checkRoom(lane, await this.#link.call(() => queue.getWaitingCount()));
    await this.#link.call(async () => {
      // Set each time, since Redis may have been emptied.
      await queue.setGlobalConcurrency(concurrency);
      await queue.add(
        task.kind,
        { id, task },
        {
          ...RETRIES,
          jobId: queuedId(id),
          deduplication: group === undefined ? undefined : { id: group },
          removeOnComplete: history,
          removeOnFail: history,
        },
      );
    });
  }

  get(id: string): Promise<Job | undefined> {
    return this.#link.call(async () => {
      for (const queue of Object.values(this.#queues)) {
        // The state first: a job read after it has ended has its reason and its time.
        const state = await queue.getJobState(queuedId(id));
        const job = state === 'unknown' ? undefined : await queue.getJob(queuedId(id));
        if (job) return jobOf(job, STATES[state] ?? 'queued');
      }
      return undefined;
    });
  }

  async list(): Promise<JobBrief[]> {
    const lists = Object.values(this.#queues).flatMap((queue) =>
      ['wait', 'delayed', 'active', 'completed', 'failed'].map(async (list) => {
        const rows = await this.#link.script<[string, Task['kind'], string, string?][]>(
          LIST,
          [queue.toKey(list)],
          [queue.toKey('')],
        );
        const state = STATES[list] ?? 'queued';
        return rows.map(([id, kind, at, service]) => ({
          id: id.slice(queuedId('').length),
          kind,
          service,
          state,
          createdAt: Number(at),
        }));
      }),
    );
    // A job that moved on between two readings counts in its later state.
    return [...new Map((await Promise.all(lists)).flat().map((job) => [job.id, job])).values()];
  }

  work(run: JobRunner): void {
    for (const [lane, { concurrency }] of Object.entries(LANES)) {
      const connection = this.#link.patientClient();
      const options = { ...SHARED, ...TAKEOVER, drainDelay: IDLE_WAIT_SECONDS, connection, concurrency };
      const worker = new Worker<Payload>(
        lane,
        (job, token, signal) => this.#track(this.#execute(job, token, signal as AbortSignal, run)),
        options,
      );
      // After a freeze another controller has the job, and BullMQ would let both go on with it.
      worker.on('lockRenewalFailed', (ids) => {
        for (const id of ids) worker.cancelJob(id);
      });
      this.#workers.push({ worker: worker.on('error', () => {}), connection });
    }
  }

  async close(): Promise<void> {
    this.#closing = true;
    for (const { worker } of this.#workers) {
      void worker.pause(true);
      worker.cancelAllJobs();
    }
    await atMost(CLOSE_WAIT_MS, Promise.allSettled(this.#running));
    await atMost(CLOSE_WAIT_MS, Promise.allSettled(this.#workers.map(({ worker }) => worker.close(true))));
    for (const { connection } of this.#workers) connection.disconnect();
  }

  #track<Result>(execution: Promise<Result>): Promise<Result> {
    this.#running.add(execution);
    return execution.finally(() => this.#running.delete(execution));
  }

  async #execute(
    job: QueuedJob<Payload>,
    token: string | undefined,
    signal: AbortSignal,
    run: JobRunner,
  ): ReturnType<JobRunner> {
    setMaxListeners(0, signal);
    try {
      if (this.#closing) throw new UnavailableError('the controller is stopping');
      // Progress that can't be saved is replaced by the next.
      return await run(jobOf(job, 'running'), signal, (progress) => {
        job.updateProgress(progress).catch(() => {});
      });
    } catch (error) {
      if (!this.#closing && !signal.aborted) {
        throw error instanceof UnavailableError ? error : new UnrecoverableError(messageOf(error));
      }
      // Without its lock the job is no longer this controller's to move.
      await job.moveToWait(token).catch(() => {});
      throw new WaitingError();
    }
  }
}

function jobOf(
  { data, timestamp, finishedOn, failedReason, returnvalue, progress }: QueuedJob<Payload>,
  state: Job['state'],
): Job {
  const error = state === 'failed' ? failedReason : undefined;
  return {
    ...data,
    state,
    createdAt: timestamp,
    finishedAt: finishedOn,
    error,
    effect: returnvalue ?? undefined,
    progress: jobSchema.shape.progress.safeParse(progress).data,
  };
}

/** BullMQ waits for Redis without end. */
async function atMost(ms: number, work: Promise<unknown>): Promise<void> {
  const finished = new AbortController();
  await Promise.race([work, sleep(ms, undefined, { signal: finished.signal })]);
  finished.abort();
}
