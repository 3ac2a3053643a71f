import { checkXmlLimits } from '@colorcdn/core';
import { DOMParser, type Document, type Element } from '@xmldom/xmldom';
import type { Diagnostics } from '../diagnostics.ts';
import { Attributes } from './attributes.ts';
import type { Graph } from './graph.ts';

const MAX_KEYS = 200;

export function readGraphml(text: string, diagnostics: Diagnostics): Graph {
  const document = parseXml(text, diagnostics);
  const all = (name: string) => [...document.getElementsByTagNameNS('*', name)];
  const [graph, second] = all('graph');
  if (!graph) throw diagnostics.error('is XML, but not GraphML: it has no <graph>');
  const unsupported = second ?? all('hyperedge')[0];
  if (unsupported) {
    throw diagnostics.error(
      'only one graph, without groups or hyperedges, can be read',
      unsupported.lineNumber,
    );
  }
  if (all('key').length > MAX_KEYS) throw diagnostics.error(`has more than the limit of ${MAX_KEYS} <key>s`);
  const keys = all('key').map(keyOf);
  return {
    directed: attribute(graph, 'edgedefault') === 'directed',
    attributes: dataOf(graph, keys),
    nodes: all('node').map((node) => ({ id: attribute(node, 'id'), attributes: dataOf(node, keys) })),
    edges: all('edge').map((edge) => ({
      between: [attribute(edge, 'source'), attribute(edge, 'target')],
      attributes: dataOf(edge, keys),
    })),
  };
}

function parseXml(text: string, diagnostics: Diagnostics): Document {
  checkXmlLimits(text, (problem) => diagnostics.error(problem));
  let mistake: Error | undefined;
  const parser = new DOMParser({
    onError(level, message, context) {
      if (level === 'warning') return;
      mistake ??= diagnostics.error(
        `not valid XML: ${message.slice(0, 200)}`,
        context?.locator?.lineNumber || 1,
      );
      throw mistake;
    },
  });
  try {
    // Nothing may come before the declaration, not even a blank line. Without it the lines keep their numbers.
    return parser.parseFromString(text.replace(/^(\s*)<\?xml .*?\?>/, '$1'), 'text/xml');
  } catch (error) {
    throw mistake ?? error;
  }
}

const attribute = (element: Element, name: string) => element.getAttribute(name)?.trim() ?? '';
const textIn = (element: Element | undefined) => element?.textContent?.trim() ?? '';

function keyOf(key: Element) {
  const id = attribute(key, 'id');
  const fallback = textIn(key.getElementsByTagNameNS('*', 'default')[0]);
  const name = attribute(key, 'attr.name') || attribute(key, 'yfiles.type') || id;
  return { id, name, scope: attribute(key, 'for'), fallback };
}

/** The element's own <data>, over the defaults of its <key>s. */
function dataOf(element: Element, keys: ReturnType<typeof keyOf>[]): Attributes {
  const inScope = keys.filter(({ scope }) => ['', 'all', element.localName].includes(scope));
  const data = [...element.getElementsByTagNameNS('*', 'data')].filter(
    ({ parentNode }) => parentNode === element,
  );
  const values = new Map(inScope.map(({ id, fallback }) => [id, fallback]));
  for (const each of data) values.set(attribute(each, 'key'), textIn(each));
  const nameOf = (id: string) => inScope.find((key) => key.id === id)?.name ?? id;
  return new Attributes(
    [...values].map(([id, value]) => [nameOf(id), value]),
    element.lineNumber,
  );
}
