import { z } from 'zod';
import { auditEntrySchema } from '../../insight/audit.ts';
import type { Parts } from '../../parts.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, route } from '../route.ts';

export function auditRoutes({ audit }: Parts): ApiRoute[] {
  return [
    route({
      id: 'listAudit',
      method: 'get',
      path: '/v1/audit',
      access: 'admin',
      summary: 'Who has changed what, or tried to, newest first',
      query: pageQuery,
      reply: { status: 200, schema: z.object({ entries: z.array(auditEntrySchema), next: nextSchema }) },
      async handle({ query }) {
        const { items, next } = pageOf(await audit.entries(), query, ({ seq }) => [-seq]);
        return { entries: items, next };
      },
    }),
  ];
}
