import { randomUUID } from 'node:crypto';
import { idSchema, interpretPurge, prewarmRequestSchema, purgeRequestSchema } from '@colorcdn/core';
import { z } from 'zod';
import { requestPurge } from '../../cluster/purges.ts';
import { unheardWarnings } from '../../cluster/warnings.ts';
import type { Parts } from '../../parts.ts';
import { checkUnpinned } from '../../planning/plans.ts';
import { Targets } from '../../prewarm/targets.ts';
import { Problem } from '../../problem.ts';
import { dryRunRequestSchema } from '../../store/dry-run.ts';
import { serviceOf } from '../../store/jobs.ts';
import { JobQuotas } from '../../tokens/job-quotas.ts';
import { permissionSchema } from '../../tokens/limited-tokens.ts';
import { fullView, jobViewSchema, listedJobSchema, listedView, standingFor } from '../job-views.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, type Call, jsonBody, optionalJsonBody, route } from '../route.ts';

const MAX_PURGE_BYTES = 16 * 2 ** 10;
const MAX_PREWARM_BYTES = 256 * 2 ** 10;
const MAX_RECOLOR_BYTES = 2 ** 10;

const recolorSchema = z
  .strictObject({
    dryRun: z.boolean().default(false).meta({ description: 'Only find what a new plan would do' }),
    coloring: dryRunRequestSchema
      .optional()
      .meta({ description: 'For a dry run: the `colors`, `refine`, `lruShare` or `originCost` to try' }),
  })
  .refine(({ dryRun, coloring }) => dryRun || !coloring, {
    path: ['coloring'],
    error: 'is for a dry run only; to apply it, change the config',
  });

export const accepted = {
  status: 202,
  schema: z.object({ id: idSchema }),
  headers: { Location: 'The path of the job' },
};
const needsConfig = { 409: 'There is no config yet' };
const needsQuota = { ...needsConfig, 429: 'A limited token has used up its quota' };

export function announce({ setHeader, note, body }: Call, id: string) {
  setHeader('location', `/v1/jobs/${id}`);
  note(`job ${id}: ${JSON.stringify(body)}`);
  return { id };
}

export function jobRoutes(parts: Parts): ApiRoute[] {
  const { store, configuration, registry, planner } = parts;
  const quotas = new JobQuotas(store.jobs);
  const configFor = async ({ scope }: Call) => scope.narrow((await configuration.required()).value.config);
  return [
    route({
      id: 'recolor',
      method: 'post',
      path: '/v1/recolor',
      access: 'admin',
      summary: 'Make a new plan from the counts so far, or only find what it would do',
      body: optionalJsonBody('recolor', recolorSchema, MAX_RECOLOR_BYTES),
      reply: accepted,
      problems: { 409: 'There is no config yet, or the plan is pinned' },
      async handle(call) {
        const { dryRun, coloring = {} } = call.body;
        await configuration.required();
        if (!dryRun) checkUnpinned((await planner.current())?.value);
        const id = randomUUID();
        await store.jobs.add(id, dryRun ? { kind: 'dry-run', coloring } : { kind: 'recolor' });
        return announce(call, id);
      },
    }),
    route({
      id: 'purge',
      method: 'post',
      path: '/v1/purges',
      access: 'admin',
      openTo: ['purge'],
      summary: 'Drop a path, a prefix or a tag from every edge',
      body: jsonBody('purge', purgeRequestSchema, MAX_PURGE_BYTES),
      reply: accepted,
      problems: needsQuota,
      async handle(call) {
        const { purge, warnings } = interpretPurge(call.body);
        quotas.chargePurge(call, purge);
        const { members } = await registry.snapshot();
        if (members.length === 0) warnings.push('the controller knows no edge, so this purge reaches none');
        const id = await requestPurge(store, await configFor(call), purge);
        call.warn([...warnings, ...(await unheardWarnings(parts, 'this purge'))]);
        return announce(call, id);
      },
    }),
    route({
      id: 'prewarm',
      method: 'post',
      path: '/v1/prewarms',
      access: 'admin',
      openTo: ['prewarm'],
      summary: 'Fill the planned holders of some URLs, or of the segments of a playlist',
      body: jsonBody('prewarm', prewarmRequestSchema, MAX_PREWARM_BYTES),
      reply: accepted,
      problems: needsQuota,
      async handle(call) {
        const { body } = call;
        new Targets(await configFor(call), body.service).check(body);
        const id = randomUUID();
        await quotas.addPrewarm(call, id, { kind: 'prewarm', prewarm: body });
        return announce(call, id);
      },
    }),
    route({
      id: 'listJobs',
      method: 'get',
      path: '/v1/jobs',
      access: 'admin',
      openTo: permissionSchema.options,
      summary: 'The jobs that are remembered, newest first',
      query: pageQuery.extend({
        kind: jobViewSchema.shape.kind.optional().meta({ description: 'Only jobs of this kind' }),
        state: jobViewSchema.shape.state.optional().meta({ description: 'Only jobs in this state' }),
      }),
      reply: { status: 200, schema: z.object({ jobs: z.array(listedJobSchema), next: nextSchema }) },
      async handle({ query: { kind, state, ...page }, scope }) {
        const briefs = (await store.jobs.list()).filter(
          (job) => scope.showsJob(job) && (!kind || job.kind === kind) && (!state || job.state === state),
        );
        const { items, next } = pageOf(briefs, page, ({ createdAt, id }) => [-createdAt, id]);
        const found = await Promise.all(items.map(({ id }) => store.jobs.get(id)));
        const jobs = found.filter((job) => job !== undefined).filter((job) => !state || job.state === state);
        const standing = await standingFor(jobs, parts);
        return { jobs: jobs.map((job) => listedView(job, standing)), next };
      },
    }),
    route({
      id: 'getJob',
      method: 'get',
      path: '/v1/jobs/{id}',
      access: 'admin',
      openTo: permissionSchema.options,
      summary: 'The state of a job',
      params: z.object({ id: idSchema }),
      reply: { status: 200, schema: jobViewSchema },
      problems: { 404: 'There is no such job, or it has left the history' },
      async handle({ params: { id }, scope }) {
        const found = await store.jobs.get(id);
        const isVisible =
          found && scope.showsJob({ ...found, kind: found.task.kind, service: serviceOf(found.task) });
        if (!isVisible) throw new Problem(404, `there is no job "${id}"`);
        return fullView(found, await standingFor([found], parts));
      },
    }),
  ];
}
