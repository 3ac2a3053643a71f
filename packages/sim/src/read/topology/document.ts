// Topologies in JSON or YAML: the node-link form of NetworkX and D3, and our own config.
import {
  linkSchema,
  messageOf,
  parseInput,
  parseYaml,
  plainName,
  respell,
  siteSchema,
  slipIn,
} from '@colorcdn/core';
import { isMap, isNode, isScalar, isSeq } from 'yaml';
import type { z } from 'zod';
import type { Diagnostics } from '../diagnostics.ts';
import { Attributes } from './attributes.ts';
import { fromGraph, type Graph } from './graph.ts';
import type { RawTopology } from './raw-topology.ts';

interface Item {
  value: unknown;
  line: number | undefined;
}

export async function readDocument(text: string, diagnostics: Diagnostics): Promise<RawTopology> {
  const { list, root } = await parse(text, diagnostics);
  const [sites, nodes, links] = [list('sites'), list('nodes'), list('links') ?? list('edges') ?? []];
  if (sites) return fromConfig(sites, links, diagnostics);
  if (!nodes) throw diagnostics.error('must hold "nodes" and "links", or a config\'s "sites" and "links"');
  return fromGraph(nodeLinkGraph(root, nodes, links), diagnostics);
}

async function parse(text: string, diagnostics: Diagnostics) {
  const { document, lineCounter, toJS } = await parseYaml(text, diagnostics.path);
  const lineOf = (node: unknown) =>
    isNode(node) && node.range ? lineCounter.linePos(node.range[0]).line : undefined;
  const [slip] = document.errors;
  if (slip) {
    const { line } = lineCounter.linePos(slip.pos[0]);
    const problem = slipIn(text.split('\n')[line - 1] ?? '') ?? slip.message;
    throw diagnostics.error(`not valid JSON or YAML: ${problem}`, line);
  }
  let root: Record<string, unknown>;
  try {
    root = toJS() as typeof root;
  } catch (cause) {
    throw diagnostics.error(`not valid YAML: ${messageOf(cause)}`);
  }

  const pairs = isMap(document.contents) ? document.contents.items : [];
  const list = (name: string): Item[] | undefined => {
    const pair = pairs.find(({ key }) => isScalar(key) && plainName(String(key.value)) === name);
    if (!pair) return undefined;
    const values = root[String(pair.key)];
    if (!Array.isArray(values)) throw diagnostics.error(`"${name}" must be a list`, lineOf(pair.key));
    const written = isSeq(pair.value) ? pair.value.items : [];
    return values.map((value, at) => ({ value, line: lineOf(written[at] ?? pair.key) }));
  };
  return { list, root };
}

/** The rest of a config has no bearing on its topology, and is not checked. */
function fromConfig(sites: Item[], links: Item[], diagnostics: Diagnostics): RawTopology {
  const read = <Schema extends z.ZodType>(schema: Schema, { value, line }: Item) => {
    const place = diagnostics.placeOf(line);
    return parseInput(
      schema,
      respell(schema, value, () => place),
      place,
    );
  };
  return {
    sites: sites.map((item) => ({ site: read(siteSchema, item), line: item.line })),
    links: links.map((item) => {
      const { between, cost, capacity = '' } = read(linkSchema, item);
      return { between, cost: String(cost), capacity, line: item.line };
    }),
  };
}

function nodeLinkGraph({ graph, ...root }: Record<string, unknown>, nodeItems: Item[], links: Item[]): Graph {
  const attributes = attributesOf({
    value: { ...(isMapping(graph) ? graph : { graph }), ...root },
    line: undefined,
  });
  for (const structure of ['nodes', 'multigraph']) attributes.take(structure);
  attributes.take('links', 'edges');
  const described = nodeItems.map(attributesOf);
  // Older files give their nodes no ids, and their links count positions in the list.
  const byPosition = described.every((node) => !node.peek('id'));
  const nodes = described.map((node, at) => ({
    id: byPosition ? node.take('name') || String(at) : node.take('id'),
    attributes: node,
  }));
  const idOf = (end: string) => (byPosition && /^\d+$/.test(end) ? (nodes[Number(end)]?.id ?? end) : end);
  return {
    directed: attributes.take('directed') === 'true',
    attributes,
    nodes,
    edges: links.map(attributesOf).map((link) => ({
      between: [idOf(link.take('source', 'from')), idOf(link.take('target', 'to'))],
      attributes: link,
    })),
  };
}

const isMapping = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** A bare value stands for an id. NetworkX writes a tuple id as a list, which reads as "0,1". */
function attributesOf({ value, line }: Item): Attributes {
  const entries = Object.entries(isMapping(value) ? value : { id: value });
  return new Attributes(
    entries.map(([name, each]) => [name, textOf(each ?? '')]),
    line,
  );
}

function textOf(value: unknown): string {
  if (Array.isArray(value)) return value.map((each) => (typeof each === 'object' ? '…' : each)).join();
  return typeof value === 'object' ? '{…}' : String(value).trim();
}
