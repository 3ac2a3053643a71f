import {
  CLUSTER_API,
  directorySchema,
  heartbeatReplySchema,
  heartbeatSchema,
  MAX_PURGES_PER_HEARTBEAT,
  MAX_REPORT_BYTES,
  planSchema,
  ROLE_FIELD,
  type Role,
  reportSchema,
  resolverNewsSchema,
  type Stamps,
  versionedConfigSchema,
} from '@colorcdn/core';
import { z } from 'zod';
import { publishedFor } from '../../config/views.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { type ApiRoute, type Call, jsonBody, route, unparsedBody } from '../route.ts';

const MAX_HEARTBEAT_BYTES = 16 * 2 ** 10;

/** Those that are published as they are. The certificates are sealed for each caller. */
type DocumentName = Exclude<keyof Stamps, 'certificates'>;

function roleOf({ header }: Call): Role | undefined {
  return (['edge', 'resolver'] as const).find((role) => role === header(ROLE_FIELD));
}

/** Only the document that is `wanted` itself is worth waiting for. */
async function published(
  { configuration, planner, registry, certificates }: Parts,
  call: Call,
  wanted?: DocumentName,
) {
  const [config, plan, snapshot] = await Promise.all([
    configuration.current(wanted === 'config' ? 'newest' : 'at-hand'),
    planner.current(wanted === 'plan' ? 'newest' : 'at-hand'),
    registry.snapshot(),
  ]);
  // While an emptied store fills up again, edges and resolvers keep the directory that they have.
  const hasNodes = snapshot.members.length > 0;
  const isFilled = registry.knowsAllNodes ? config || hasNodes : config && hasNodes;
  const nodes = isFilled && !(await registry.isRefilling(plan?.value)) ? snapshot.directory : undefined;
  return {
    config: config && publishedFor(roleOf(call), config),
    plan: plan?.published,
    nodes,
    certificates: (await certificates.wantedBy(config?.value.config, 'at-hand'))?.bundle,
    planVersion: plan?.value.summary.version,
  };
}

function stampsOf({
  config,
  plan,
  nodes,
  certificates,
}: Record<keyof Stamps, { stamp: string } | undefined>): Stamps {
  return {
    config: config?.stamp ?? null,
    plan: plan?.stamp ?? null,
    nodes: nodes?.stamp ?? null,
    certificates: certificates?.stamp,
  };
}

function download(parts: Parts, name: DocumentName, schema: z.ZodType): ApiRoute {
  return route({
    id: `download${name.replace(/^./, (first) => first.toUpperCase())}`,
    method: 'get',
    path: `${CLUSTER_API}/${name}`,
    access: 'cluster',
    summary: `The ${name} document, gzipped on request`,
    reply: { status: 200, schema, headers: { ETag: 'Its stamp, in quotes' } },
    problems: { 404: 'There is no such document yet' },
    async handle(call) {
      const document = (await published(parts, call, name))[name];
      if (!document) throw new Problem(404, `there is no ${name} document yet`);
      return document;
    },
  });
}

export function clusterRoutes(parts: Parts): ApiRoute[] {
  const { configuration, registry, reports, rollCall, store } = parts;
  return [
    route({
      id: 'heartbeat',
      method: 'post',
      path: `${CLUSTER_API}/heartbeat`,
      access: 'cluster',
      summary: 'Register a node or keep it alive, and learn what is new',
      body: jsonBody('heartbeat', z.compile(heartbeatSchema), MAX_HEARTBEAT_BYTES),
      reply: { status: 200, schema: heartbeatReplySchema },
      problems: {
        409: 'Another live edge has the id, or there are too many nodes',
        422: 'The config lacks the site',
      },
      async handle(call) {
        const { body } = call;
        const stored = (await configuration.current('at-hand'))?.value;
        // A config that is behind the node's may lack its site, and is about to be replaced by the node's offer.
        const config = stored && stored.version >= body.configVersion ? stored.config : undefined;
        // In this order, a purge either waits for the node or is in this reply.
        await registry.recordHeartbeat(body, config);
        const [documents, { purges, floor }] = await Promise.all([
          published(parts, call),
          store.purges.after(body.purgeSeq, MAX_PURGES_PER_HEARTBEAT),
        ]);
        return { stamps: stampsOf(documents), planVersion: documents.planVersion, purges, purgeFloor: floor };
      },
    }),
    route({
      id: 'report',
      method: 'post',
      path: `${CLUSTER_API}/reports`,
      access: 'cluster',
      isSentOnce: true,
      summary: "Add a node's counts and traffic, unless they have been added before",
      body: unparsedBody(reportSchema, MAX_REPORT_BYTES),
      reply: { status: 204 },
      handle: ({ body }) => reports.accept(body),
    }),
    route({
      id: 'getStamps',
      method: 'get',
      path: `${CLUSTER_API}/stamps`,
      access: 'cluster',
      summary: 'The stamp of each document',
      reply: { status: 200, schema: resolverNewsSchema },
      async handle(call) {
        const [documents, isOpen] = await Promise.all([published(parts, call), rollCall.isOpen()]);
        if (isOpen && !roleOf(call)) await rollCall.hearOutdated(call.address);
        return { ...stampsOf(documents), rollCall: isOpen || undefined };
      },
    }),
    download(parts, 'config', versionedConfigSchema),
    download(parts, 'plan', planSchema),
    download(parts, 'nodes', directorySchema),
  ];
}
