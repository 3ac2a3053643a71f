import { idSchema, trafficSchema } from '@colorcdn/core';
import { z } from 'zod';
import type { Parts } from '../../parts.ts';
import { planSummarySchema } from '../../planning/heads.ts';
import type { Planner } from '../../planning/planner.ts';
import { NO_PLAN } from '../../planning/plans.ts';
import { Problem } from '../../problem.ts';
import { type Route, route } from '../route.ts';

const sumsSchema = trafficSchema.extend({ hops: z.number(), originShare: z.number() });
const rowsSchema = z.array(sumsSchema.extend({ id: idSchema }));
const statsSchema = z.object({
  total: sumsSchema,
  nodes: rowsSchema,
  sites: rowsSchema,
  services: rowsSchema,
});

export async function newestPlan(planner: Planner) {
  const edition = await planner.current();
  if (!edition) throw new Problem(404, NO_PLAN);
  return edition;
}

export function planRoutes({ planner, reports }: Parts): Route[] {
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
    route({
      id: 'getStats',
      method: 'get',
      path: '/v1/stats',
      access: 'admin',
      summary: 'All the traffic that the nodes have reported',
      reply: { status: 200, schema: statsSchema },
      handle: () => reports.stats(),
    }),
  ];
}
