import { randomUUID } from 'node:crypto';
import {
  heartbeatSchema,
  idSchema,
  prewarmRequestSchema,
  purgeRequestSchema,
  purgeSchema,
} from '@colorcdn/core';
import { z } from 'zod';
import { purgeProgress, requestPurge } from '../../cluster/purges.ts';
import type { Parts } from '../../parts.ts';
import { trialSchema } from '../../planning/dry-run.ts';
import { Targets } from '../../prewarm/targets.ts';
import { Problem } from '../../problem.ts';
import { jobSchema } from '../../store/jobs.ts';
import { jsonBody, optionalJsonBody, type Route, route } from '../route.ts';

const MAX_PURGE_BYTES = 16 * 2 ** 10;
const MAX_PREWARM_BYTES = 256 * 2 ** 10;
const MAX_RECOLOR_BYTES = 2 ** 10;

const recolorSchema = z
  .strictObject({ dryRun: z.boolean().default(false), coloring: trialSchema.optional() })
  .refine(({ dryRun, coloring }) => dryRun || !coloring, {
    path: ['coloring'],
    error: 'is for a dry run only; to apply it, change the config',
  });

const accepted = {
  status: 202,
  schema: z.object({ id: idSchema }),
  headers: { Location: 'The path of the job' },
};
const needsConfig = { 409: 'There is no config yet' };

const jobViewSchema = jobSchema.omit({ task: true }).extend({
  kind: z.enum(['recolor', 'replan', 'fold', 'dry-run', 'purge', 'prewarm']),
  prewarm: prewarmRequestSchema.optional(),
  coloring: trialSchema.optional(),
  purge: purgeSchema.optional(),
  nodes: z
    .array(z.object({ id: idSchema, state: heartbeatSchema.shape.state, applied: z.boolean() }))
    .optional()
    .meta({ description: 'Where each node stands now with the purge' }),
});

export function jobRoutes({ store, configuration, registry }: Parts): Route[] {
  return [
    route({
      id: 'recolor',
      method: 'post',
      path: '/v1/recolor',
      access: 'admin',
      summary: 'Make a new plan from the counts so far, or only find what it would do',
      body: optionalJsonBody('recolor', recolorSchema, MAX_RECOLOR_BYTES),
      reply: accepted,
      problems: needsConfig,
      async handle({ body: { dryRun, coloring = {} }, setHeader }) {
        await configuration.required();
        const id = randomUUID();
        await store.jobs.add(id, dryRun ? { kind: 'dry-run', coloring } : { kind: 'recolor' });
        setHeader('location', `/v1/jobs/${id}`);
        return { id };
      },
    }),
    route({
      id: 'purge',
      method: 'post',
      path: '/v1/purges',
      access: 'admin',
      summary: 'Drop a path, a prefix or a tag from every edge',
      body: jsonBody('purge', purgeRequestSchema, MAX_PURGE_BYTES),
      reply: accepted,
      problems: needsConfig,
      async handle({ body, setHeader }) {
        const id = await requestPurge(store, (await configuration.required()).value.config, body);
        setHeader('location', `/v1/jobs/${id}`);
        return { id };
      },
    }),
    route({
      id: 'prewarm',
      method: 'post',
      path: '/v1/prewarms',
      access: 'admin',
      summary: 'Fill the planned holders of some URLs, or of the segments of a playlist',
      body: jsonBody('prewarm', prewarmRequestSchema, MAX_PREWARM_BYTES),
      reply: accepted,
      problems: needsConfig,
      async handle({ body, setHeader }) {
        new Targets((await configuration.required()).value.config, body.service).check(body);
        const id = randomUUID();
        await store.jobs.add(id, { kind: 'prewarm', prewarm: body });
        setHeader('location', `/v1/jobs/${id}`);
        return { id };
      },
    }),
    route({
      id: 'getJob',
      method: 'get',
      path: '/v1/jobs/{id}',
      access: 'admin',
      summary: 'The state of a job',
      params: z.object({ id: idSchema }),
      reply: { status: 200, schema: jobViewSchema },
      problems: { 404: 'There is no such job, or it has left the history' },
      async handle({ params: { id } }) {
        const found = await store.jobs.get(id);
        if (!found) throw new Problem(404, `there is no job "${id}"`);
        const { task, ...job } = found;
        if (task.kind !== 'purge') return { ...job, ...task };
        return { ...job, ...task, nodes: purgeProgress(task.purge, await registry.members()) };
      },
    }),
  ];
}
