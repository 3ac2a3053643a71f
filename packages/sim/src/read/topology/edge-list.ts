// A table with a link on each row: source, target and optionally cost and capacity.
import { folded, plainName, quote } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import { HEAD_LINES, Table, type TableSpec, usualWidth } from '../table.ts';
import { MAX_LINKS, type RawTopology } from './raw-topology.ts';

/** What the two ends are called, alone or with one of NOUNS before or after. */
const ENDS = [
  'source target',
  'src dst',
  'src dest',
  'from to',
  'source destination',
  'origin destination',
  'start end',
  'a b',
  'a z',
  'u v',
];
const NOUNS = ['node', 'site', 'id', 'end', 'endpoint', 'router', 'pop', 'city'];

function namesOf(end: 0 | 1): string[] {
  const words = ENDS.map((pair) => pair.split(' ')[end] ?? '');
  const compounds = NOUNS.flatMap((noun) => [
    noun + (end + 1),
    ...words.flatMap((word) => [word + noun, noun + word]),
  ]);
  // A row such as "a,b" is a link, not a header.
  return [...words.filter((word) => word.length > 1), ...compounds];
}

const EDGE_LIST: TableSpec<'source' | 'target' | 'cost' | 'capacity'> = {
  names: {
    source: namesOf(0),
    target: namesOf(1),
    cost: ['cost', 'linkcost'],
    capacity: ['capacity', 'linkcapacity'],
  },
  required: ['source', 'target'],
  guess(rows, diagnostics) {
    const [first] = rows;
    const halfHeader = first?.cells.some((cell) => ['source', 'target', 'cost'].includes(plainName(cell)));
    if (!halfHeader && usualWidth(rows) <= 3) return ['source', 'target', 'cost'];
    const problem = `${quote(first?.cells.join(',') ?? '')} names no source and target columns`;
    throw diagnostics.error(`${problem}; start the file with the header source,target,cost`, first?.line);
  },
};

export function readEdgeList(text: string, diagnostics: Diagnostics): RawTopology {
  const lines = text.split('\n');
  const table = new Table(lines.slice(0, HEAD_LINES), EDGE_LIST, diagnostics);
  const rows = table.reader(diagnostics);
  const links: RawTopology['links'] = [];
  for (const [at, written] of lines.entries()) {
    const row = rows.read(written, at + 1);
    if (!row) continue;
    const { line } = row;
    if (links.length === MAX_LINKS)
      throw diagnostics.error(`has more than the limit of ${MAX_LINKS} links`, line);
    const between: [string, string] = [
      table.cell(row, 'source').normalize(),
      table.cell(row, 'target').normalize(),
    ];
    links.push({ between, cost: table.cell(row, 'cost'), capacity: table.cell(row, 'capacity'), line });
  }
  rows.end();
  return { sites: sitesOf(links), links };
}

/** A site goes by its first spelling, unless a link such as "a,A" shows that letter case tells sites apart. */
function sitesOf(links: RawTopology['links']): RawTopology['sites'] {
  const caseMatters = links.some(({ between: [a, b] }) => a !== b && folded(a) === folded(b));
  const sites = new Map<string, RawTopology['sites'][number]>();
  for (const { between, line } of links) {
    for (const id of between) {
      const key = caseMatters ? id : folded(id);
      if (id !== '' && !sites.has(key)) sites.set(key, { site: { id }, line });
    }
  }
  return [...sites.values()];
}
