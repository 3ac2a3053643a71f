import {
  CLUSTER_API,
  idSchema,
  startOfInterval,
  usageBatchSchema,
  usageCsvLines,
  usageSummarySchema,
} from '@colorcdn/core';
import { z } from 'zod';
import type { Tenure } from '../../config/tenures.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import type { CallerScope } from '../../tokens/scope.ts';
import { periodOf, timeSchema } from '../../usage/period.ts';
import type { Selection } from '../../usage/usage.ts';
import { type ApiRoute, jsonBody, route } from '../route.ts';

const MAX_BATCH_BYTES = 2 ** 20;

/** An empty parameter is as good as none. */
const querySchema = z.strictObject({
  service: z
    .preprocess((id) => id || undefined, idSchema.optional())
    .meta({ description: 'Only this service, which may since have been removed' }),
  from: timeSchema.optional().meta({ description: 'The start. By default, that of the month, in UTC' }),
  to: timeSchema.optional().meta({ description: 'The end, which is not part of the time. By default, now' }),
  format: z
    .enum(['json', 'csv'], 'must be json or csv')
    .optional()
    .meta({ description: 'By default JSON, unless `Accept` prefers `text/csv`' }),
});

export function usageRoutes({ configuration, usage }: Parts): ApiRoute[] {
  return [
    route({
      id: 'addUsage',
      method: 'post',
      path: `${CLUSTER_API}/usage`,
      access: 'cluster',
      isSentOnce: true,
      summary: 'Add what a node has sent to viewers, unless it has been added before',
      body: jsonBody('usage', usageBatchSchema, MAX_BATCH_BYTES),
      reply: { status: 204 },
      handle: ({ body }) => usage.add(body, Date.now()),
    }),
    route({
      id: 'getUsage',
      method: 'get',
      path: '/v1/usage',
      access: 'admin',
      openTo: ['read'],
      summary: 'The bytes, requests and 95th percentile of what viewers were sent',
      query: querySchema,
      reply: { status: 200, schema: usageSummarySchema },
      csvLines: usageCsvLines,
      problems: { 404: 'There is no such service, nor any usage of it in that time' },
      async handle({ query, scope }) {
        const { service } = query;
        const period = periodOf(query, Date.now());
        const configured = (await configuration.current())?.value.config.services.map(({ id }) => id) ?? [];
        const summary = await usage.summarize(period, selectionOf(scope, service, configured));
        // A misspelled service would otherwise be billed nothing.
        const isUnknown = service && !(scope.covers(service) && configured.includes(service));
        if (isUnknown && summary.bytes + summary.requests === 0)
          throw new Problem(404, `there is no service "${service}", nor any usage of it in that time`);
        return summary;
      },
    }),
  ];
}

function selectionOf(
  { token, tenures }: CallerScope,
  wanted: string | undefined,
  configured: string[],
): Selection {
  if (!token)
    return { services: new Map((wanted ? [wanted] : configured).map((id) => [id, 0])), withOthers: !wanted };
  const own = tenures.filter(({ service }) => !wanted || service === wanted);
  // The interval in which an id changed hands holds usage of both customers.
  const startOf = ({ since, earlierTraffic }: Tenure) => (earlierTraffic ? since : startOfInterval(since));
  return { services: new Map(own.map((tenure) => [tenure.service, startOf(tenure)])), withOthers: false };
}
