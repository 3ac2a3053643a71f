import { heartbeatSchema, idSchema } from '@colorcdn/core';
import { z } from 'zod';
import { drainWarnings, unheardWarnings } from '../../cluster/warnings.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { limitSchema, nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, route } from '../route.ts';
import { newestPlan } from './plan.ts';

const nodeSchema = heartbeatSchema.omit({ instance: true }).extend({
  color: z.int().nullable().meta({ description: 'From 0; null until a plan lists the node' }),
  silentMs: z.number().meta({ description: 'Time since its last heartbeat' }),
  drained: z.boolean().meta({ description: 'By an operator; it holds while the node is down, too' }),
  drainedAt: z.number().optional(),
  needsUpgradeFor: z.array(idSchema).optional().meta({
    description: 'The services that its release refuses. Until it is upgraded, nothing is routed to it',
  }),
});

const oneNode = {
  access: 'admin',
  params: z.object({ id: idSchema }),
  reply: { status: 200, schema: nodeSchema },
  problems: { 404: 'There is no such node' },
} as const;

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

export function nodeRoutes(parts: Parts): ApiRoute[] {
  const { registry, silentNodes, reports, planner, configuration, readingThread } = parts;
  async function allNodes() {
    const [members, plan] = await Promise.all([registry.members(), planner.current()]);
    const colors = new Map(plan?.value.colors);
    return members.map(({ instance, hasLeft, drained = false, ...node }) => ({
      ...node,
      drained,
      color: colors.get(node.id) ?? null,
    }));
  }

  async function nodeNamed(id: string) {
    const node = (await allNodes()).find((node) => node.id === id);
    if (!node) throw new Problem(404, `there is no node "${id}"`);
    return node;
  }

  async function setDrained(id: string, drained: boolean) {
    await nodeNamed(id);
    await registry.setDrained(id, drained);
    return nodeNamed(id);
  }

  return [
    route({
      id: 'listNodes',
      method: 'get',
      path: '/v1/nodes',
      access: 'admin',
      summary: 'The nodes, in order of id',
      query: pageQuery.extend({
        limit: limitSchema.optional().meta({ description: 'Without it, every node' }),
      }),
      reply: { status: 200, schema: z.object({ nodes: z.array(nodeSchema), next: nextSchema }) },
      async handle({ query }) {
        const { items, next } = pageOf(await allNodes(), query, ({ id }) => [id]);
        return { nodes: items, next };
      },
    }),
    route({
      ...oneNode,
      id: 'getNode',
      method: 'get',
      path: '/v1/nodes/{id}',
      summary: 'One node',
      handle: ({ params: { id } }) => nodeNamed(id),
    }),
    route({
      ...oneNode,
      id: 'drainNode',
      method: 'post',
      path: '/v1/nodes/{id}/drain',
      summary: 'Send viewers and peers elsewhere, while the edge serves whoever still comes',
      async handle({ params: { id }, warn }) {
        const node = await nodeNamed(id);
        const drained = await setDrained(id, true);
        if (node.state === 'up') warn(await drainWarnings(parts, node));
        warn(await unheardWarnings(parts, 'knowing of this drain'));
        return drained;
      },
    }),
    route({
      ...oneNode,
      id: 'undrainNode',
      method: 'post',
      path: '/v1/nodes/{id}/undrain',
      summary: 'End a drain',
      handle: ({ params: { id } }) => setDrained(id, false),
    }),
    route({
      ...oneNode,
      id: 'removeNode',
      method: 'delete',
      path: '/v1/nodes/{id}',
      summary: 'Forget a node that is down, with its drain and its traffic, and plan without it',
      reply: { status: 204 },
      problems: { ...oneNode.problems, 409: 'The edge is still running' },
      async handle({ params: { id }, warn }) {
        const node = (await registry.members()).find((member) => member.id === id);
        if (!node) throw new Problem(404, `there is no node "${id}"`);
        if (node.state !== 'down') {
          throw new Problem(
            409,
            `node "${id}" is still running, and its next heartbeat would bring it back: drain it, stop it, and remove it once it is down`,
          );
        }
        if ((await silentNodes.glance(node)).condition === 'cut-off') {
          warn([`"${id}" still serves at ${node.url}, and purges no longer wait for it: stop it`]);
        }
        await reports.forgetNode(id);
        await registry.setDrained(id, false);
        await registry.forget(id);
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
