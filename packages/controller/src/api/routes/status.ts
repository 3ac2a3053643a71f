import { CLUSTER_API, healthReportSchema, quote } from '@colorcdn/core';
import { z } from 'zod';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { statusSchema } from '../../status/answer.ts';
import { TOTAL_ROW } from '../../store/stats.ts';
import { type ApiRoute, jsonBody, route } from '../route.ts';

const MAX_HEALTH_BYTES = 2 * 2 ** 20;

export function statusRoutes({ status, configuration }: Parts): ApiRoute[] {
  return [
    route({
      id: 'getStatus',
      method: 'get',
      path: '/v1/status',
      access: 'admin',
      summary: 'What is wrong now, the errors and times of the last minute, and a day of history',
      query: z.object({
        history: z.string().optional().meta({ description: 'The subject of a row, such as service:vod' }),
      }),
      reply: { status: 200, schema: statusSchema },
      problems: { 404: 'No row has that subject' },
      async handle({ query: { history } }) {
        const answer = await status.read(history, Date.now());
        const rows = [{ subject: TOTAL_ROW }, ...answer.services, ...answer.sites, ...answer.origins];
        if (history === undefined || answer.history.length > 0) return answer;
        if (rows.some(({ subject }) => subject === history)) return answer;
        throw new Problem(
          404,
          `history: no row has the subject ${quote(history)}; one is like "service:vod"`,
        );
      },
    }),
    route({
      id: 'reportHealth',
      method: 'post',
      path: `${CLUSTER_API}/health`,
      access: 'cluster',
      summary: "Add a process's errors, times and certificates, unless they have been added before",
      body: jsonBody('health report', healthReportSchema, MAX_HEALTH_BYTES),
      reply: { status: 204 },
      async handle({ body }) {
        // If the store is away, say so, since another controller may have it.
        await configuration.current();
        status.inbox.add(body);
      },
    }),
  ];
}
