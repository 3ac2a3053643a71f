// Follows a request without sending one. Every step is a call into core that a resolver or an edge also makes.
import {
  ClientLocator,
  type Config,
  cacheKeyOf,
  contentId,
  contentName,
  type DirectoryNode,
  EdgeChooser,
  filePosition,
  type Health,
  type Hop,
  type HopQuery,
  HostIndex,
  InputError,
  idSchema,
  linkCosts,
  NodePlan,
  originsFor,
  type Plan,
  parseAddress,
  parseTarget,
  pathOf,
  pieceId,
  quote,
  RuleSet,
  ruleSchema,
  type Service,
  slicePosition,
  splitToken,
  targetOfKey,
  unsignedTarget,
} from '@colorcdn/core';
import { z } from 'zod';
import { readPlan } from '../planning/stored-plan.ts';
import { taggingIn } from './tagging.ts';

/** What a resolver makes of each state, while its own probes agree with the controller. */
const HEALTH_OF: Record<DirectoryNode['state'], Health> = { up: 'up', draining: 'standby', down: 'down' };

const stopSchema = z.object({
  node: idSchema,
  site: idSchema,
  holder: z.boolean(),
  cost: z.number().meta({ description: "The link cost from the viewer's edge" }),
});

const matchedRuleSchema = z.object({
  index: z.int().meta({ description: "In the service's rules, from 0" }),
  paths: z.array(z.string()).optional(),
  hosts: z.array(z.string()).optional(),
  sets: z.array(z.string()).meta({ description: 'Its keys' }),
});

export const explanationSchema = z.object({
  service: idSchema,
  object: z.string().meta({ description: 'The path and query in the cache key' }),
  key: z
    .string()
    .meta({ description: 'The whole cache key: after "? ", a digest of the rules that it depends on' }),
  rules: z.array(matchedRuleSchema).meta({ description: 'Those that match, in order' }),
  settings: ruleSchema.omit({ match: true }).meta({ description: 'What they say between them' }),
  origins: z
    .array(z.object({ id: idSchema.nullable(), url: z.string(), site: idSchema.nullable() }))
    .meta({ description: 'Those that may be asked' }),
  content: z.string(),
  site: idSchema.meta({ description: 'Where the client is placed' }),
  edges: z.array(idSchema).meta({ description: 'The nodes that share the clients of that site' }),
  edge: idSchema.nullable().meta({ description: 'The one that the path starts at' }),
  planVersion: z.int().nullable(),
  tag: z.string().nullable().meta({ description: 'A digit for each color, with color 0 last' }),
  holders: z.array(idSchema).meta({ description: 'Without a tag, the nodes of the home color' }),
  split: z.boolean().meta({ description: 'Whether other slices may have other holders' }),
  path: z.array(stopSchema).meta({ description: 'The edges that are asked in turn, until one has it' }),
  origin: z
    .object({ url: z.string(), site: idSchema.nullable(), cost: z.number() })
    .nullable()
    .meta({ description: 'Where the path ends if none has it' }),
});

export interface ExplainQuery {
  url: string;
  client?: string;
  /** These two overrule the resolver's choices. */
  site?: string;
  edge?: string;
  slice: number;
}

interface Cluster {
  config: Config;
  nodes: DirectoryNode[];
  plan: Uint8Array | undefined;
}

export function explain(request: ExplainQuery & Cluster): z.output<typeof explanationSchema> {
  const { config, nodes } = request;
  const { service, host, target, hint } = admit(request.url, config);
  const { key, hash, settings } = cacheKeyOf(service, target, host);
  const object = targetOfKey(key);
  const origins = originsFor(service, settings);
  const content = contentName(service, pathOf(object));
  const piece = {
    content: contentId(content),
    piece: pieceId(hash, request.slice),
    position: slicePosition(filePosition(service, pathOf(object)), request.slice),
  };
  const plan = request.plan && readPlan(request.plan);
  const tagging = taggingIn(plan)(piece);

  const site = request.site ?? placeClient(request.client, config);
  const candidates = nodes.map((node) => ({ ...node, health: HEALTH_OF[node.state] }));
  const { edges } = new EdgeChooser(candidates, linkCosts(config)).choiceFor(site);
  const edge = request.edge ? nodes.find(({ id }) => id === request.edge) : edges[0];
  const originSites = origins.map((origin) => origin.site);
  const miss = edge && followMiss(edge, nodes, plan, { piece, originSites, hint });
  const origin = miss && origins[miss.origin];
  return {
    service: service.id,
    object,
    key,
    rules: matchingRules(service, pathOf(target), host),
    settings,
    origins: origins.map(({ id = null, url, site = null }) => ({ id, url, site })),
    content,
    site,
    edges: edges.map(({ id }) => id),
    edge: edge?.id ?? null,
    planVersion: plan?.version ?? null,
    ...tagging,
    path: miss?.stops.map((stop) => ({ ...stop, holder: tagging.holders.includes(stop.node) })) ?? [],
    origin: origin ? { url: origin.url, site: origin.site ?? null, cost: miss.cost } : null,
  };
}

function admit(url: string, { services }: Config) {
  const parsed = parseTarget(asSent(url));
  if (!parsed) throw new InputError('query: url: must start with http:// or https://');
  const service = new HostIndex(services).find(parsed.host);
  if (!service) throw new InputError(`query: url: no service has the host ${quote(parsed.host)}`);
  const target = unsignedTarget(service, splitToken(parsed.target).target);
  return { service, host: parsed.host, target, hint: parsed.hint };
}

function matchingRules({ rules = [] }: Service, path: string, host: string) {
  const indexes = RuleSet.of(rules).matching(path, host);
  return rules
    .map(({ match, ...settings }, index) => ({ index, ...match, sets: Object.keys(settings) }))
    .filter(({ index }) => indexes.includes(index));
}

/** The URL as a player would send it, with a redirect's host prefix in place of the edge's own address. */
function asSent(url: string): string {
  if (!URL.canParse(url)) return url;
  const { origin, pathname, search } = new URL(url);
  return (parseTarget(pathname)?.host ? '' : origin) + pathname + search;
}

/** Without an address it is a client from nowhere in particular. */
function placeClient(client: string | undefined, config: Config): string {
  return new ClientLocator(config).locate(parseAddress(client ?? '::')).site;
}

function followMiss(
  first: DirectoryNode,
  nodes: DirectoryNode[],
  plan: Plan | undefined,
  query: Omit<HopQuery, 'leg' | 'usable'>,
) {
  const unvisited = new Map(nodes.filter(({ state }) => state === 'up').map((node) => [node.id, node]));
  const usable = (id: string) => unvisited.has(id);
  const stops: { node: string; site: string; cost: number }[] = [];
  let [node, cost, leg]: [DirectoryNode, number, HopQuery['leg']] = [first, 0, 'holder'];
  for (;;) {
    stops.push({ node: node.id, site: node.site, cost });
    unvisited.delete(node.id);
    const hop: Hop | undefined = plan && new NodePlan(plan, node).nextHop({ ...query, leg, usable });
    cost += hop?.cost ?? 1;
    if (hop?.to !== 'peer') return { stops, origin: hop?.origin ?? 0, cost };
    [node, leg] = [unvisited.get(hop.node) as DirectoryNode, hop.leg];
  }
}
