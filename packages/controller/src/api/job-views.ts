// A job as the API shows it: what is stored, and where the nodes stand with it now.
import { heartbeatSchema, idSchema, prewarmRequestSchema, purgeSchema } from '@colorcdn/core';
import { z } from 'zod';
import { CONDITIONS, type ProbeResult } from '../cluster/probe.ts';
import type { Member } from '../cluster/registry.ts';
import type { PlanSummary } from '../documents/heads.ts';
import type { Parts } from '../parts.ts';
import { dryRunRequestSchema } from '../store/dry-run.ts';
import { type Job, jobSchema } from '../store/jobs.ts';

const MAX_OWED_IN_LIST = 20;

const owedSchema = z.object({ id: idSchema, reason: z.enum(['pending', ...CONDITIONS, 'missed']) });
type Owed = z.output<typeof owedSchema>;

export const listedJobSchema = jobSchema.omit({ task: true }).extend({
  kind: z.enum(['recolor', 'replan', 'fold', 'dry-run', 'purge', 'prewarm', 'certificates']),
  renew: z.string().optional(),
  scheduled: z.boolean().optional(),
  prewarm: prewarmRequestSchema.optional(),
  tokenId: z.string().optional().meta({ description: 'The limited token that asked for the prewarm' }),
  coloring: dryRunRequestSchema.optional(),
  purge: purgeSchema.optional(),
  owed: z.array(owedSchema).meta({
    description: `The nodes that the job has yet to reach, and why. A list of jobs names ${MAX_OWED_IN_LIST} for each`,
  }),
  owedCount: z.int(),
});

export const jobViewSchema = listedJobSchema.extend({
  nodes: z
    .array(z.object({ id: idSchema, state: heartbeatSchema.shape.state, applied: z.boolean() }))
    .optional()
    .meta({ description: 'Where each node stands now with the purge' }),
});

/** The nodes and the plan at one moment, by which any number of jobs can be shown. */
interface Standing {
  members: Member[];
  plan: PlanSummary | undefined;
  /** By id, for the nodes that are down and lack something. */
  probed: Map<string, ProbeResult>;
}

export async function standingFor(jobs: Job[], { registry, planner, silentNodes }: Parts): Promise<Standing> {
  const [members, current] = await Promise.all([registry.members(), planner.current()]);
  const plan = current?.value.summary;
  const away = members.filter((node) => node.state === 'down' && jobs.some((job) => lacks(node, job, plan)));
  const probed = await Promise.all(
    away.map(async (node) => [node.id, await silentNodes.glance(node)] as const),
  );
  return { members, plan, probed: new Map(probed) };
}

export function listedView(job: Job, standing: Standing): z.output<typeof listedJobSchema> {
  const { task, ...stored } = job;
  const owed = owedBy(job, standing);
  return { ...stored, ...task, owedCount: owed.length, owed: owed.slice(0, MAX_OWED_IN_LIST) };
}

export function fullView(job: Job, standing: Standing): z.output<typeof jobViewSchema> {
  const { task, ...stored } = job;
  const owed = owedBy(job, standing);
  const ids = new Set(owed.map(({ id }) => id));
  const nodes = standing.members.map(({ id, state }) => ({ id, state, applied: !ids.has(id) }));
  return { ...stored, ...task, ...(task.kind === 'purge' && { nodes }), owedCount: owed.length, owed };
}

function owedBy(job: Job, { members, plan, probed }: Standing): Owed[] {
  const { task } = job;
  const behind = members.filter((node) => lacks(node, job, plan));
  return behind.flatMap(({ id }): Owed[] => {
    if (task.kind === 'prewarm') return [{ id, reason: 'missed' }];
    const result = probed.get(id);
    // An edge that is cut off may have the purge from a peer.
    if (task.kind === 'purge' && (result?.purgeSeq ?? 0) >= task.purge.seq) return [];
    return [{ id, reason: result?.condition ?? 'pending' }];
  });
}

/** As far as the node's heartbeats tell. A job's plan is owed only until the next one replaces it. */
function lacks(node: Member, job: Job, plan: PlanSummary | undefined): boolean {
  const { task, state, progress, finishedAt = 0 } = job;
  if (task.kind === 'purge') return node.purgeSeq < task.purge.seq;
  if (task.kind === 'prewarm') return progress?.missed?.includes(node.id) ?? false;
  if ((task.kind !== 'recolor' && task.kind !== 'replan') || state !== 'done' || !plan) return false;
  return plan.createdAt <= finishedAt && node.planVersion < plan.version;
}
