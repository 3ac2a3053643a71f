import type { Logger, Metrics } from '@colorcdn/runtime';
import { z } from 'zod';
import type { Backups } from '../../backup/backups.ts';
import type { Parts } from '../../parts.ts';
import { withDurableWrites } from '../durable-writes.ts';
import { openApiDocument } from '../openapi.ts';
import { type ApiRoute, route } from '../route.ts';
import { auditRoutes } from './audit.ts';
import { backupRoutes } from './backup.ts';
import { certificateRoutes } from './certificates.ts';
import { clusterRoutes } from './cluster.ts';
import { configItemRoutes } from './config/items.ts';
import { configListRoutes } from './config/lists.ts';
import { configRoutes } from './config/whole.ts';
import { insightRoutes } from './insight.ts';
import { jobRoutes } from './jobs.ts';
import { nodeRoutes } from './nodes.ts';
import { offerRoute } from './offer.ts';
import { opsRoutes } from './ops.ts';
import { planRoutes } from './plan.ts';
import { planControlRoutes } from './plan-control.ts';
import { statusRoutes } from './status.ts';
import { tokenRoutes } from './tokens.ts';
import { usageRoutes } from './usage.ts';

export function allRoutes(parts: Parts, backups: Backups, metrics: Metrics, logger: Logger): ApiRoute[] {
  let document: object | undefined;
  const routes: ApiRoute[] = [
    ...[
      clusterRoutes,
      configRoutes,
      configListRoutes,
      configItemRoutes,
      nodeRoutes,
      planRoutes,
      planControlRoutes,
      jobRoutes,
      tokenRoutes,
      certificateRoutes,
      auditRoutes,
      insightRoutes,
      statusRoutes,
      usageRoutes,
    ].flatMap((declare) => declare(parts)),
    offerRoute(parts, logger),
    ...backupRoutes(parts, backups),
    ...opsRoutes(parts, metrics),
    route<unknown, unknown, unknown>({
      id: 'getOpenApi',
      method: 'get',
      path: '/openapi.json',
      access: 'anyone',
      summary: 'Every route and field, in OpenAPI 3.1',
      reply: { status: 200, schema: z.looseObject({ openapi: z.string() }) },
      async handle() {
        document ??= openApiDocument(routes);
        return document;
      },
    }),
  ];
  return routes.map((each) => withDurableWrites(each, parts.store));
}
