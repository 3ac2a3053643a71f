// The Graph Modelling Language: pairs of a key and a value, which is a number, a string or a list of pairs in [ ].
import { plainName, quote } from '@colorcdn/core';
import { decodeHTMLStrict } from 'entities/decode';
import type { Diagnostics } from '../diagnostics.ts';
import { Attributes } from './attributes.ts';
import type { Graph } from './graph.ts';

interface Pair {
  key: string;
  value: string | Pair[];
  line: number;
}

const MAX_DEPTH = 64;
const MAX_PAIRS = 1_000_000;
/** What comes before the graph only names the program that wrote the file. */
const GRAPH_START = /(?<=^|["\d] )[ \t]{0,80}graph\s*\[/im;
/** A comment, a string, which may span lines, a bracket, a line's end, or a word. */
const TOKEN = /#.*|"[^"]*"?|[[\]\n]|[^\s"[\]]+/g;
const REAL = /^[+-]?(?:\d+\.\d*|\.\d+)(?:e[+-]?\d+)?$/i;

export const isGml = (text: string) => GRAPH_START.test(text);

export function readGml(text: string, diagnostics: Diagnostics): Graph {
  const [graph, second] = named('graph', parse(text, diagnostics));
  if (second) throw diagnostics.error('only one graph can be read', second.line);
  const pairs = Array.isArray(graph?.value) ? graph.value : [];
  const described = (key: string) =>
    named(key, pairs).map(({ value, line }) => {
      if (Array.isArray(value)) return attributesOf(value, line);
      throw diagnostics.error(`"${key}" must be followed by a list in [ ]`, line);
    });
  const attributes = attributesOf(pairs);
  for (const structure of ['node', 'edge', 'multigraph']) attributes.take(structure);
  const edges = described('edge');
  // Gephi marks each edge of a mixed graph.
  const directions = [attributes, ...edges].map((each) => each.take('directed'));
  return {
    directed: directions.includes('1'),
    attributes,
    nodes: described('node').map((node) => ({ id: node.take('id', 'label', 'name'), attributes: node })),
    edges: edges.map((edge) => ({ between: [edge.take('source'), edge.take('target')], attributes: edge })),
  };
}

const named = (name: string, pairs: Pair[]) => pairs.filter(({ key }) => plainName(key) === name);

/** NetworkX writes a list, such as `pos`, by repeating its key. */
function attributesOf(pairs: Pair[], line?: number): Attributes {
  const texts = new Map<string, string>();
  for (const { key, value } of pairs) {
    const text = Array.isArray(value) ? '[…]' : value;
    texts.set(key, texts.has(key) ? `${texts.get(key)},${text}` : text);
  }
  return new Attributes(texts, line);
}

function parse(text: string, diagnostics: Diagnostics): Pair[] {
  const root: Pair[] = [];
  const open: (Pair & { value: Pair[] })[] = [];
  let pending: Omit<Pair, 'value'> | undefined;
  let count = 0;
  for (const { token, line } of tokensOf(text, diagnostics)) {
    if (pending && token === ']') break;
    if (pending) {
      const value = token === '[' ? [] : scalarOf(token);
      (open.at(-1)?.value ?? root).push({ ...pending, value });
      if (Array.isArray(value)) open.push({ ...pending, value });
      pending = undefined;
    } else if (token === ']' && open.length > 0) open.pop();
    else if (/^[^"[\]\d+.-]/.test(token)) pending = { key: token, line };
    else throw diagnostics.error(`not valid GML: expected a key, but found ${quote(token)}`, line);

    if (open.length > MAX_DEPTH) throw diagnostics.error(`is nested more than ${MAX_DEPTH} deep`, line);
    if (pending && ++count > MAX_PAIRS)
      throw diagnostics.error(`has more than the limit of ${MAX_PAIRS} keys`, line);
  }
  if (pending) throw diagnostics.error(`not valid GML: ${quote(pending.key)} has no value`, pending.line);
  const unclosed = open.at(-1);
  if (!unclosed) return root;
  throw diagnostics.error(`not valid GML: ${quote(unclosed.key)} has no closing ]`, unclosed.line);
}

function* tokensOf(text: string, diagnostics: Diagnostics) {
  const start = text.search(GRAPH_START);
  let line = text.slice(0, start).split('\n').length;
  for (const [token] of text.slice(start).matchAll(TOKEN)) {
    if (/^"[^"]*$/.test(token)) throw diagnostics.error('not valid GML: a string has no closing quote', line);
    if (!/^[#\n]/.test(token)) yield { token, line };
    if (token.includes('\n')) line += token.split('\n').length - 1;
  }
}

/** A real number is spelled anew, since GML allows `1.E+10`, and an id `1.0` is the id `1`. */
function scalarOf(token: string): string {
  if (token.startsWith('"')) return decodeHTMLStrict(token.slice(1, -1)).replace(/\s+/g, ' ').trim();
  return REAL.test(token) ? String(Number(token)) : token;
}
