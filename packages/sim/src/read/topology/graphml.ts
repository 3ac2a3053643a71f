import { checkXmlLimits, plainName } from '@colorcdn/core';
import { DOMParser, type Document, type Element } from '@xmldom/xmldom';
import type { Diagnostics } from '../diagnostics.ts';
import { type Attributes, linkOf, siteOf, TWO_WAY } from './attributes.ts';
import type { RawTopology } from './raw-topology.ts';

const MAX_KEYS = 200;

export function readGraphml(text: string, diagnostics: Diagnostics): RawTopology {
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
  if (graph.getAttribute('edgedefault') === 'directed') diagnostics.note(TWO_WAY);

  if (all('key').length > MAX_KEYS) throw diagnostics.error(`has more than the limit of ${MAX_KEYS} <key>s`);
  const keys = all('key').map(keyOf);
  return {
    sites: all('node').map((node) =>
      siteOf(attribute(node, 'id'), dataOf(node, keys), diagnostics, node.lineNumber),
    ),
    links: all('edge').map((edge) =>
      linkOf(
        [attribute(edge, 'source'), attribute(edge, 'target')],
        dataOf(edge, keys),
        diagnostics,
        edge.lineNumber,
      ),
    ),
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
  return { id, name: plainName(attribute(key, 'attr.name') || id), scope: attribute(key, 'for'), fallback };
}

/** The element's <data>, over the defaults of its <key>s. */
function dataOf(element: Element, keys: ReturnType<typeof keyOf>[]): Attributes {
  const data = [...element.getElementsByTagNameNS('*', 'data')];
  const values = new Map(data.map((each) => [attribute(each, 'key'), textIn(each)]));
  const attributes = new Map([...values].map(([id, value]) => [plainName(id), value]));
  for (const { id, name, scope, fallback } of keys) {
    if (!['', 'all', element.localName].includes(scope)) continue;
    const value = values.get(id) ?? fallback;
    if (value) attributes.set(name, value);
  }
  return attributes;
}
