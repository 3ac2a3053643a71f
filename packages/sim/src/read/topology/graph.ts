// What GML, GraphML and node-link JSON have in common: nodes and edges with attributes under the usual names.
import { isLegible, quote, siteSchema } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import type { Attributes } from './attributes.ts';
import { locationReader } from './locations.ts';
import { listed } from './names.ts';
import type { RawTopology } from './raw-topology.ts';

export interface Graph {
  directed: boolean;
  attributes: Attributes;
  nodes: { id: string; attributes: Attributes }[];
  edges: { between: [string, string]; attributes: Attributes }[];
}

type Link = RawTopology['links'][number];

const NOT_A_NUMBER = /^[+-]?nan$/i;
const INFINITE = /^\+?inf(inity)?$/i;
const RATE_WITH_UNIT = /^\d+(\.\d+)? ?[kmgt](bps|b\/s|bit\/s)$/i;

export function fromGraph(graph: Graph, diagnostics: Diagnostics): RawTopology {
  const [nodes, edges] = [graph.nodes.map(attributesOf), graph.edges.map(attributesOf)];
  const readLocation = locationReader(nodes, diagnostics);
  const sites = graph.nodes.map(({ id, attributes }) => ({
    site: { ...siteOf(id, attributes, diagnostics), ...readLocation(attributes) },
    line: attributes.line,
  }));
  const links = graph.edges.map((edge) => linkOf(edge, diagnostics));
  noteUnused("the graph's", [graph.attributes], diagnostics);
  noteUnused("the nodes'", nodes, diagnostics);
  noteUnused("the edges'", edges, diagnostics);
  return { sites, links: graph.directed ? undirected(links, diagnostics) : links };
}

const attributesOf = ({ attributes }: { attributes: Attributes }) => attributes;

function siteOf(id: string, attributes: Attributes, diagnostics: Diagnostics) {
  const { line } = attributes;
  const site: RawTopology['sites'][number]['site'] = { id };
  const label = attributes.take('label', 'name');
  if (label && !isLegible(label)) diagnostics.note('ignored a label that is in an unknown code page', line);
  else if (label && label !== id) site.label = label;

  const [tier, region] = [attributes.take('tier'), attributes.take('region')];
  const configTier = siteSchema.shape.tier.safeParse(Number(tier)).data;
  if (tier && configTier !== undefined) site.tier = configTier;
  else if (tier) diagnostics.note(`ignored the tier ${quote(tier)}, which a config does not allow`, line);
  if (region) site.region = region;
  return site;
}

function linkOf({ between, attributes }: Graph['edges'][number], diagnostics: Diagnostics): Link {
  const { line } = attributes;
  const known = (text: string) => {
    if (!NOT_A_NUMBER.test(text)) return text;
    diagnostics.note('ignored a cost or capacity that is NaN', line);
    return '';
  };
  const [cost, speed] = [known(attributes.take('cost')), known(speedOf(attributes))];
  if (!cost && attributes.take('weight')) diagnostics.note('ignored a weight; only "cost" sets a cost', line);
  return { between, cost, capacity: INFINITE.test(speed) ? '0' : speed, line };
}

/** The Topology Zoo gives a speed in bits, and again as a number and a prefix. Other names have no usual unit. */
function speedOf(attributes: Attributes): string {
  const stated = attributes.take('capacity', 'linkspeedraw');
  const prefixed = `${attributes.peek('linkspeed')}${attributes.peek('linkspeedunits')}bps`;
  if (RATE_WITH_UNIT.test(prefixed)) {
    for (const name of ['linkspeed', 'linkspeedunits']) attributes.take(name);
    return stated || prefixed;
  }
  const names = ['linkspeed', 'speed', 'bandwidth'];
  return stated || attributes.take(...names.filter((name) => RATE_WITH_UNIT.test(attributes.peek(name))));
}

/** A capacity holds in each direction, so an edge and its way back must not add up as parallel links do. */
function undirected(links: Link[], diagnostics: Diagnostics): Link[] {
  diagnostics.note('the graph is directed, but every link is taken to run both ways');
  const unpaired = new Map<string, Link[]>();
  return links.filter((link) => {
    const [from, to] = link.between;
    const opposite = unpaired.get(JSON.stringify([to, from, link.cost]))?.pop();
    if (opposite) {
      const differs = opposite.capacity === link.capacity ? '' : ', with the capacity of the first';
      diagnostics.note(`took two opposite edges for one link${differs}`, link.line);
      return false;
    }
    const key = JSON.stringify([from, to, link.cost]);
    if (!unpaired.get(key)?.push(link)) unpaired.set(key, [link]);
    return true;
  });
}

function noteUnused(whose: string, all: readonly Attributes[], diagnostics: Diagnostics): void {
  const names = [...new Set(all.flatMap(({ unusedNames }) => unusedNames))];
  if (names.length > 0) diagnostics.note(`ignored ${whose} ${listed(names.map((name) => quote(name)))}`);
}
