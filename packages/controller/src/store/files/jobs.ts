import { setMaxListeners } from 'node:events';
import { join } from 'node:path';
import { messageOf } from '@colorcdn/core';
import PQueue from 'p-queue';
import { z } from 'zod';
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
  serviceOf,
  type Task,
} from '../jobs.ts';
import { Journal } from './journal.ts';

const entrySchema = jobSchema.extend({ group: z.string().optional() });
type Entry = z.output<typeof entrySchema>;

const emptyLane = (lane: Lane) => ({
  queue: new PQueue({ concurrency: LANES[lane].concurrency, autoStart: false }),
  unfinished: new Set<Entry>(),
  ended: [] as Entry[],
});

/** Runs jobs in this process. A job is saved when it is added and when it ends, so a crash queues it again. */
export class FileJobs implements Jobs {
  readonly #journal;
  readonly #jobs = new Map<string, Entry>();
  readonly #lanes = {
    planning: emptyLane('planning'),
    purges: emptyLane('purges'),
    prewarms: emptyLane('prewarms'),
    certificates: emptyLane('certificates'),
  };
  readonly #stopping = new AbortController();
  /** Set before the queues start. */
  #run!: JobRunner;

  constructor(dir: string) {
    this.#journal = new Journal(join(dir, 'jobs.jsonl'), z.object({}), entrySchema);
    setMaxListeners(0, this.#stopping.signal);
  }

  async load(): Promise<void> {
    const { entries } = await this.#journal.load();
    for (const job of entries) this.#jobs.set(job.id, job);
    for (const job of this.#jobs.values()) {
      if (job.finishedAt === undefined) this.#enqueue(job);
      else this.#remember(job);
    }
  }

  async add(id: string, task: Task, group?: string): Promise<void> {
    const { queue, unfinished } = this.#lanes[laneOf(task)];
    const isBusy = () => group !== undefined && [...unfinished].some((job) => job.group === group);
    checkRoom(laneOf(task), queue.size);
    await this.#journal.writes.run(async () => {
      if (this.#jobs.has(id) || isBusy()) return;
      const job: Entry = { id, task, group, state: 'queued', createdAt: Date.now() };
      await this.#save(job);
      this.#jobs.set(id, job);
      this.#enqueue(job);
    });
  }

  async get(id: string): Promise<Job | undefined> {
    const job = this.#jobs.get(id);
    return job && jobSchema.parse(job);
  }

  async list(): Promise<JobBrief[]> {
    return [...this.#jobs.values()].map(({ id, task, state, createdAt }) => ({
      id,
      kind: task.kind,
      service: serviceOf(task),
      state,
      createdAt,
    }));
  }

  work(run: JobRunner): void {
    this.#run = run;
    for (const { queue } of Object.values(this.#lanes)) queue.start();
  }

  async close(): Promise<void> {
    const queues = Object.values(this.#lanes).map(({ queue }) => queue);
    for (const queue of queues) queue.pause();
    this.#stopping.abort();
    await Promise.all(queues.map((queue) => queue.onPendingZero()));
    await this.#journal.writes.idle();
  }

  #enqueue(job: Entry): void {
    const { queue, unfinished } = this.#lanes[laneOf(job.task)];
    job.state = 'queued';
    unfinished.add(job);
    void queue.add(() => this.#execute(job).finally(() => unfinished.delete(job)));
  }

  async #execute(job: Entry): Promise<void> {
    job.state = 'running';
    try {
      job.effect = await this.#run(job, this.#stopping.signal, (progress) => {
        job.progress = progress;
      });
      job.state = 'done';
    } catch (error) {
      if (this.#stopping.signal.aborted) return;
      job.state = 'failed';
      job.error = messageOf(error);
    }
    job.finishedAt = Date.now();
    this.#remember(job);
    // If its end can't be saved, the job merely runs again after a restart.
    this.#journal.writes.run(() => this.#save(job)).catch(() => {});
  }

  #remember(job: Entry): void {
    const { ended } = this.#lanes[laneOf(job.task)];
    if (ended.push(job) > LANES[laneOf(job.task)].history) this.#jobs.delete(ended.shift()?.id ?? '');
  }

  async #save(job: Entry): Promise<void> {
    if (this.#journal.length > 3 * this.#jobs.size) await this.#journal.rewrite({}, [...this.#jobs.values()]);
    await this.#journal.append(job, { sync: job.state === 'queued' });
  }
}
