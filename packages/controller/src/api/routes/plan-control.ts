import { z } from 'zod';
import { unheardWarnings } from '../../cluster/warnings.ts';
import { type Hold, type PlanSummary, planSummarySchema } from '../../documents/heads.ts';
import type { Parts } from '../../parts.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, type Call, optionalJsonBody, route } from '../route.ts';
import { MAX_VERSION_BODY_BYTES, versionSchema } from '../versions.ts';

const choiceOf = (description: string) =>
  z.strictObject({ version: versionSchema.optional().meta({ description }) });

const action = (name: string) =>
  ({
    id: `${name}Plan`,
    method: 'post',
    path: `/v1/plan/${name}`,
    access: 'admin',
    reply: { status: 200, schema: planSummarySchema },
    problems: { 404: 'There is no such plan' },
  }) as const;

export function planControlRoutes(parts: Parts): ApiRoute[] {
  const { planner, plans } = parts;
  async function noted({ note, warn }: Call, plan: PlanSummary): Promise<PlanSummary> {
    note(`plan ${plan.version}${plan.restoredFrom ? `, restored from ${plan.restoredFrom}` : ''}`);
    if (plan.restoredFrom) warn(await unheardWarnings(parts, `plan ${plan.version}`));
    return plan;
  }
  const holding = (name: string, hold: Hold, summary: string) =>
    route({ ...action(name), summary, handle: async (call) => noted(call, await plans.hold(hold)) });
  return [
    route({
      id: 'listPlans',
      method: 'get',
      path: '/v1/plans',
      access: 'admin',
      summary: 'The plans that are kept, in brief, starting with the one in force',
      query: pageQuery,
      reply: { status: 200, schema: z.object({ plans: z.array(planSummarySchema), next: nextSchema }) },
      async handle({ query }) {
        const current = (await planner.current())?.value.summary;
        const earlier = await plans.before(current?.version ?? 0);
        const all = current
          ? [current, ...earlier.map((plan) => ({ ...plan, paused: false, pinned: false }))]
          : [];
        const { items, next } = pageOf(all, query, ({ version }) => [-version]);
        return { plans: items, next };
      },
    }),
    holding('pause', { paused: true }, 'Make new plans only on request'),
    holding('resume', { paused: false }, 'End a pause'),
    route({
      ...action('pin'),
      summary: 'Keep the plan in force, or an earlier one, against every new plan',
      body: optionalJsonBody('pin', choiceOf('By default, the plan in force'), MAX_VERSION_BODY_BYTES),
      async handle(call) {
        const [{ version }, hold] = [call.body, { pinned: true }];
        return noted(call, await (version ? plans.restore(version, hold) : plans.hold(hold)));
      },
    }),
    holding('unpin', { pinned: false }, 'End a pin'),
    route({
      ...action('rollback'),
      summary: 'Put an earlier plan in force as a new version, and pause',
      body: optionalJsonBody('rollback', choiceOf('By default, the plan before'), MAX_VERSION_BODY_BYTES),
      problems: { 404: 'There is no such plan', 409: 'The plan is pinned' },
      handle: async (call) => noted(call, await plans.restore(call.body.version, { paused: true })),
    }),
  ];
}
