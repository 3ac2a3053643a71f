import { addressSchema, idSchema, paintOf } from '@colorcdn/core';
import { z } from 'zod';
import { drawingSchema, type SiteLayout, withLoads } from '../../insight/drawing.ts';
import { explanationSchema } from '../../insight/explain.ts';
import {
  curveSchema,
  type PopularityCurve,
  type TopContent,
  topContentSchema,
} from '../../insight/ranking.ts';
import { periodSchema, type TrafficPeriod } from '../../insight/samples.ts';
import { SlowQueryCache } from '../../insight/slow-query-cache.ts';
import type { Parts } from '../../parts.ts';
import { Problem } from '../../problem.ts';
import { rowOf, SCOPES, type Scope, statsSchema, TOTAL_ROW } from '../../store/stats.ts';
import { COUNTERS } from '../../store/traffic.ts';
import type { CallerScope } from '../../tokens/scope.ts';
import { nextSchema, pageOf, pageQuery } from '../paging.ts';
import { type ApiRoute, route } from '../route.ts';

const MAX_URL_LENGTH = 8192;

const optionalId = idSchema.optional();
const only = (scope: Scope) => optionalId.meta({ description: `Only this ${scope}` });
const needsConfig = { 409: 'There is no config yet' };

export function insightRoutes(parts: Parts): ApiRoute[] {
  return [statsRoute, historyRoute, contentsRoute, popularityRoute, explainRoute, networkRoute].map(
    (declare) => declare(parts),
  );
}

/** A misspelled filter would otherwise look like a place without traffic. */
async function checkKnown(
  { configuration, registry }: Parts,
  caller: CallerScope,
  ids: Partial<Record<Scope, string>>,
) {
  for (const scope of SCOPES) {
    const id = ids[scope];
    if (id === undefined) continue;
    const known: readonly { id: string }[] =
      scope === 'node'
        ? (await registry.snapshot()).members
        : ((await configuration.current())?.value.config[`${scope}s`] ?? []);
    const isHidden = scope === 'service' && !caller.covers(id);
    if (isHidden || !known.some((each) => each.id === id))
      throw new Problem(404, `there is no ${scope} "${id}"`);
  }
}

function statsRoute({ reports }: Parts): ApiRoute {
  return route({
    id: 'getStats',
    method: 'get',
    path: '/v1/stats',
    access: 'admin',
    openTo: ['read'],
    summary: 'All the traffic that the nodes have reported',
    reply: { status: 200, schema: statsSchema },
    handle: ({ scope }) => (scope.token ? reports.statsOf(scope.tenures) : reports.stats()),
  });
}

function historyRoute(parts: Parts): ApiRoute {
  return route({
    id: 'getStatsHistory',
    method: 'get',
    path: '/v1/stats/history',
    access: 'admin',
    openTo: ['read'],
    summary: 'The traffic of each period, newest first: in all, or of one node, site or service',
    query: pageQuery.extend({ node: only('node'), site: only('site'), service: only('service') }),
    reply: { status: 200, schema: z.object({ periods: z.array(periodSchema), next: nextSchema }) },
    problems: { 404: 'There is no such node, site or service' },
    async handle({ query, scope: caller }) {
      const rows = SCOPES.flatMap((scope) => (query[scope] ? rowOf(scope, query[scope]) : []));
      if (rows.length > 1) throw new Problem(400, 'query: give at most one of node, site and service');
      await checkKnown(parts, caller, query);
      const periods = await (caller.token
        ? ownPeriods(parts, caller, query)
        : parts.statsHistory.periodsOf(rows[0] ?? TOTAL_ROW));
      const { items, next } = pageOf(periods, query, ({ to }) => [-to]);
      return { periods: items, next };
    },
  });
}

/** A limited token's history. An empty period is left out, since it would tell when other services were busy. */
async function ownPeriods(
  { statsHistory }: Parts,
  caller: CallerScope,
  { node, site, service }: Partial<Record<Scope, string>>,
): Promise<TrafficPeriod[]> {
  if (node || site)
    throw new Problem(403, 'query: a limited token sees the history of services, not of nodes or sites');
  const [tenure, ...others] = caller.tenures.filter((each) => !service || each.service === service);
  if (others.length > 0) throw new Problem(400, 'query: service: is required, since the token has several');
  if (!tenure) return [];
  return (await statsHistory.periodsOf(rowOf('service', tenure.service))).filter(
    (period) =>
      (!tenure.earlierTraffic || period.from >= tenure.since) &&
      COUNTERS.some((counter) => period[counter] > 0),
  );
}

function contentsRoute(parts: Parts): ApiRoute {
  const { planner, registry, insightThread } = parts;
  const rankings = new SlowQueryCache<TopContent[]>();
  async function rank(services: string[] | undefined, site: string | undefined) {
    const [counts, plan, { members }] = await Promise.all([
      planner.counts(),
      planner.current(),
      registry.snapshot(),
    ]);
    const nodes = site
      ? new Set(members.filter((node) => node.site === site).map(({ id }) => id))
      : undefined;
    return insightThread.run('rankContents', { counts, plan: plan?.published.body, services, nodes });
  }
  return route({
    id: 'listContents',
    method: 'get',
    path: '/v1/contents',
    access: 'admin',
    openTo: ['read'],
    summary: 'The contents of which viewers fetch the most bytes',
    query: pageQuery.extend({ service: only('service'), site: only('site') }),
    reply: { status: 200, schema: z.object({ contents: z.array(topContentSchema), next: nextSchema }) },
    problems: { 404: 'There is no such service or site' },
    async handle({ query, scope }) {
      const { service, site } = query;
      await checkKnown(parts, scope, query);
      const services = service ? [service] : scope.token && scope.tenures.map((tenure) => tenure.service);
      const question = JSON.stringify([services, site, scope.token?.id]);
      const ranking = await rankings.get(question, () => rank(services, site));
      const { items, next } = pageOf(ranking, query, (content) => [content.rank]);
      return { contents: items, next };
    },
  });
}

function popularityRoute({ planner, insightThread }: Parts): ApiRoute {
  const curves = new SlowQueryCache<PopularityCurve>();
  return route({
    id: 'getPopularity',
    method: 'get',
    path: '/v1/popularity',
    access: 'admin',
    summary: 'Popularity by rank and its fit, with the separators of the plan in force',
    reply: { status: 200, schema: curveSchema.extend({ separators: z.array(z.int()) }) },
    async handle() {
      const curve = await curves.get('', async () => insightThread.run('traceCurve', await planner.counts()));
      return { ...curve, separators: (await planner.current())?.value.summary.separators ?? [] };
    },
  });
}

function explainRoute(parts: Parts): ApiRoute {
  const { configuration, registry, planner, insightThread } = parts;
  return route({
    id: 'explain',
    method: 'get',
    path: '/v1/explain',
    access: 'admin',
    openTo: ['read'],
    summary: "Which edge a client gets for a URL, and the URL's tag, holders and path",
    query: z.strictObject({
      url: z
        .string('is required')
        .max(MAX_URL_LENGTH)
        .meta({ description: 'The URL that a viewer asks for' }),
      client: addressSchema.optional().meta({ description: "The viewer's address" }),
      site: optionalId.meta({ description: 'Place the client here, whatever its address' }),
      edge: optionalId.meta({ description: 'Start the path at this node' }),
      slice: z.coerce
        .number()
        .int()
        .nonnegative()
        .default(0)
        .meta({ description: 'Which MiB of the object' }),
    }),
    reply: { status: 200, schema: explanationSchema },
    problems: { 404: 'There is no such site or node', ...needsConfig },
    async handle({ query, scope }) {
      const config = scope.narrow((await configuration.required()).value.config);
      await checkKnown(parts, scope, { site: query.site, node: query.edge });
      const [{ members }, plan] = await Promise.all([registry.snapshot(), planner.current()]);
      const nodes = members.filter(({ needsUpgradeFor }) => !needsUpgradeFor);
      const explanation = await insightThread.run('explain', {
        ...query,
        config,
        nodes,
        plan: plan?.published.body,
      });
      // A change of any service makes a new plan.
      return scope.token ? { ...explanation, planVersion: null } : explanation;
    },
  });
}

function networkRoute({ configuration, registry, planner, insightThread }: Parts): ApiRoute {
  let last: { stamp: string; layout: SiteLayout } | undefined;
  return route({
    id: 'getNetwork',
    method: 'get',
    path: '/v1/network',
    access: 'admin',
    summary: 'The sites laid out for drawing, with their links and nodes',
    reply: { status: 200, schema: drawingSchema },
    problems: needsConfig,
    async handle() {
      const { value, published } = await configuration.required();
      if (last?.stamp !== published.stamp) {
        last = { stamp: published.stamp, layout: await insightThread.run('layOutSites', value.config) };
      }
      const [{ members }, plan] = await Promise.all([registry.snapshot(), planner.current()]);
      const colors = new Map(plan?.value.colors);
      const nodes = members.map(({ id, site, state, publicUrl, httpsUrl }) => {
        const color = colors.get(id) ?? null;
        return { id, site, state, publicUrl, httpsUrl, color, paint: color === null ? null : paintOf(color) };
      });
      return { ...last.layout, links: withLoads(last.layout.links, plan?.value.loads), nodes };
    },
  });
}
