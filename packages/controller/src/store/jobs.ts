import { prewarmRequestSchema, purgeSchema } from '@colorcdn/core';
import { z } from 'zod';
import { type DryRunEffect, dryRunRequestSchema, effectSchema } from './dry-run.ts';
import { type PrewarmProgress, prewarmProgressSchema } from './prewarm-progress.ts';
import { UnavailableError } from './store.ts';

const taskSchema = z.discriminatedUnion('kind', [
  z.object({ kind: z.literal('recolor'), scheduled: z.boolean().optional() }),
  z.object({ kind: z.enum(['replan', 'fold']) }),
  z.object({ kind: z.literal('dry-run'), coloring: dryRunRequestSchema }),
  z.object({ kind: z.literal('purge'), purge: purgeSchema }),
  z.object({ kind: z.literal('prewarm'), prewarm: prewarmRequestSchema, tokenId: z.string().optional() }),
  z.object({ kind: z.literal('certificates'), renew: z.string().optional() }),
]);

export const jobSchema = z.object({
  id: z.string(),
  task: taskSchema,
  state: z.enum(['queued', 'running', 'done', 'failed']),
  createdAt: z.number(),
  finishedAt: z.number().optional(),
  error: z.string().optional(),
  effect: effectSchema.optional().meta({ description: 'What a dry run found' }),
  progress: prewarmProgressSchema.optional().meta({ description: 'How far a prewarm has got' }),
});

export type Task = z.output<typeof taskSchema>;
export type Job = z.output<typeof jobSchema>;
export type JobBrief = Pick<Job, 'id' | 'state' | 'createdAt'> & {
  kind: Task['kind'];
  service: string | undefined;
};

export function serviceOf(task: Task): string | undefined {
  if (task.kind === 'purge') return task.purge.service;
  return task.kind === 'prewarm' ? task.prewarm.service : undefined;
}

/** Jobs wait only for jobs of their own lane. `concurrency` holds across all controllers. */
export const LANES = {
  planning: { concurrency: 1, maxQueued: 100, history: 1000 },
  // Nodes apply purges in order, so a purge that waits here could not have been done before those that run.
  purges: { concurrency: 32, maxQueued: 10_000, history: 10_000 },
  // One at a time, so that the rates of several never add up.
  prewarms: { concurrency: 1, maxQueued: 100, history: 100 },
  // One at a time, since there is one roll call of the resolvers.
  certificates: { concurrency: 1, maxQueued: 100, history: 100 },
};

export type Lane = keyof typeof LANES;

export function laneOf({ kind }: Task): Lane {
  if (kind === 'certificates') return kind;
  return kind === 'purge' || kind === 'prewarm' ? `${kind}s` : 'planning';
}

export function checkRoom(lane: Lane, queued: number): void {
  if (queued >= LANES[lane].maxQueued) {
    throw new UnavailableError(`${queued} jobs are already queued for ${lane}`);
  }
}

/** `stopping` aborts when the controller closes. A job that throws after that runs again, here or elsewhere. */
export type JobRunner = (
  job: Job,
  stopping: AbortSignal,
  report: (progress: PrewarmProgress) => void,
) => Promise<DryRunEffect | undefined>;

export interface Jobs {
  /** Does nothing if a job with this id is remembered, or if one with this `group` is queued or running. */
  add(id: string, task: Task, group?: string): Promise<void>;
  get(id: string): Promise<Job | undefined>;
  /** Every job that is remembered, in no order. */
  list(): Promise<JobBrief[]>;
  /** Starts running jobs, until the store closes. */
  work(run: JobRunner): void;
}
