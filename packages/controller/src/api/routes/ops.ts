import type { Metrics } from '@colorcdn/runtime';
import { z } from 'zod';
import type { Parts } from '../../parts.ts';
import { type ApiRoute, route } from '../route.ts';

const text = { status: 200, schema: z.string(), type: 'text/plain' };

export function opsRoutes({ configuration }: Parts, metrics: Metrics): ApiRoute[] {
  return [
    route({
      id: 'getHealth',
      method: 'get',
      path: '/healthz',
      access: 'anyone',
      summary: 'Whether the process runs',
      reply: text,
      handle: async () => 'ok\n',
    }),
    route({
      id: 'getReadiness',
      method: 'get',
      path: '/readyz',
      access: 'anyone',
      summary: 'Whether the store answers, with or without a config',
      reply: text,
      problems: { 503: 'The store is away' },
      async handle() {
        // Ready without a config too, or the first one could never be put.
        await configuration.current('at-hand');
        return 'ready\n';
      },
    }),
    route({
      id: 'getMetrics',
      method: 'get',
      path: '/metrics',
      access: 'anyone',
      summary: 'Prometheus metrics',
      reply: { ...text, type: metrics.contentType },
      handle: () => metrics.render(),
    }),
  ];
}
