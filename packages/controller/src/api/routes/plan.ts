import { planSummarySchema } from '../../documents/heads.ts';
import type { Parts } from '../../parts.ts';
import type { Planner } from '../../planning/planner.ts';
import { NO_PLAN } from '../../planning/plans.ts';
import { Problem } from '../../problem.ts';
import { type ApiRoute, route } from '../route.ts';

export async function newestPlan(planner: Planner) {
  const cached = await planner.current();
  if (!cached) throw new Problem(404, NO_PLAN);
  return cached;
}

export function planRoutes({ planner }: Parts): ApiRoute[] {
  return [
    route({
      id: 'getPlan',
      method: 'get',
      path: '/v1/plan',
      access: 'admin',
      summary: 'The newest plan, in brief',
      reply: { status: 200, schema: planSummarySchema },
      problems: { 404: 'There is no plan yet' },
      handle: async () => (await newestPlan(planner)).value.summary,
    }),
  ];
}
