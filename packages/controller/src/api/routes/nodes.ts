import { heartbeatSchema, idSchema } from '@colorcdn/core';
import { z } from 'zod';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { type Route, route } from '../route.ts';
import { newestPlan } from './plan.ts';

const nodeSchema = heartbeatSchema.omit({ instance: true }).extend({
  color: z.int().nullable().meta({ description: 'From 0; null until a plan lists the node' }),
  silentMs: z.number().meta({ description: 'Time since its last heartbeat' }),
});

const way = { cost: z.number(), via: idSchema.nullable().meta({ description: 'The next site, if any' }) };

const routeSchema = z.discriminatedUnion('to', [
  z.object({ to: z.literal('color'), color: z.int(), node: idSchema, ...way }),
  z.object({ to: z.literal('origin'), origin: z.int(), ...way }),
]);

const routingSchema = z.object({
  node: idSchema,
  planVersion: z.int(),
  services: z.array(z.object({ id: idSchema, routes: z.array(routeSchema) })),
});

export function nodeRoutes({ registry, planner, configuration, readingThread }: Parts): Route[] {
  return [
    route({
      id: 'listNodes',
      method: 'get',
      path: '/v1/nodes',
      access: 'admin',
      summary: 'The nodes, in order of id',
      reply: { status: 200, schema: z.object({ nodes: z.array(nodeSchema) }) },
      async handle() {
        const [members, plan] = await Promise.all([registry.members(), planner.current()]);
        const colors = new Map(plan?.value.colors);
        return {
          nodes: members.map(({ instance, ...node }) => ({ ...node, color: colors.get(node.id) ?? null })),
        };
      },
    }),
    route({
      id: 'getRoutes',
      method: 'get',
      path: '/v1/nodes/{id}/routes',
      access: 'admin',
      summary: "A node's routing table for each service, under the newest plan",
      params: z.object({ id: idSchema }),
      reply: { status: 200, schema: routingSchema },
      problems: { 404: 'There is no such node, or no plan yet' },
      async handle({ params: { id } }) {
        const site = await registry.siteOf(id);
        if (!site) throw new Problem(404, `there is no node "${id}"`);
        const plan = (await newestPlan(planner)).published.body;
        const { services } = (await configuration.required()).value.config;
        return readingThread.run('readRoutes', { plan, node: { id, site }, services });
      },
    }),
  ];
}
