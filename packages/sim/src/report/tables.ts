import type { SimResult } from '../run/simulate.ts';
import type { SchemeName } from '../schemes/schemes.ts';
import { percent } from './format.ts';
import type { NamedLoad } from './link-loads.ts';
import { html, type Markup } from './markup.ts';

interface Row {
  name: string;
  note?: string;
  featured: boolean;
  values: number[];
}

interface Column {
  title: string;
  /** The value that fills a bar; the column's largest unless given. */
  full?: number;
  format(value: number): string;
}

const ABOUT: Record<SchemeName, string> = {
  none: 'no caches',
  lru: "LRU at the viewer's edge",
  'lru-enroute': 'LRU at every node on the way',
  lfu: "LFU at the viewer's edge",
  'tinylfu-enroute': 'TinyLFU at every node on the way',
  hash: 'one color for each content, by hash',
  'hash-local': 'a local share, then one of 16 colors',
  ring: 'a local share, then one ring of all nodes',
  'ring-only': 'one ring of all nodes',
  'color-spr': "the paper's tags, shortest paths",
  color: "the paper's tags and color routing",
  refined: "colorcdn's default",
};
const BUSIEST_LINKS = 10;

export function schemesTable(results: readonly SimResult[], featured: SimResult): Markup {
  const format = (value: number) => value.toFixed(2);
  const columns = [
    { title: 'Hops', format },
    { title: 'Origin share', format: percent, full: 1 },
    { title: 'Cost', format },
    { title: 'Edges a request', format },
    { title: 'Writes a byte', format },
    { title: 'Load on the busiest link', format: percent },
  ];
  const rows = results.map((result) => ({
    name: result.scheme,
    note: ABOUT[result.scheme],
    featured: result === featured,
    values: [
      result.hops,
      result.originShare,
      result.cost,
      result.edgesPerRequest,
      result.writesPerByte,
      result.links.reduce((most, { load }) => Math.max(most, load), 0),
    ],
  }));
  return barTable('Scheme', columns, rows);
}

/** The links that are busiest under the first scheme, with their load under each. */
export function linksTable(schemes: readonly { name: string; loads: readonly NamedLoad[] }[]): Markup {
  const rows = (schemes[0]?.loads ?? [])
    .map(({ name }, at) => ({
      name,
      featured: false,
      values: schemes.map(({ loads }) => loads[at]?.share ?? 0),
    }))
    .sort((a, b) => (b.values[0] ?? 0) - (a.values[0] ?? 0))
    .slice(0, BUSIEST_LINKS);
  const full = Math.max(...rows.flatMap(({ values }) => values));
  const columns = schemes.map(({ name }) => ({ title: name, format: percent, full }));
  return html`<div class="links">${barTable('Link', columns, rows)}</div>`;
}

function barTable(corner: string, columns: readonly Column[], rows: readonly Row[]): Markup {
  const cell = ({ format, full }: Column, at: number, value: number) => {
    const longest = full ?? Math.max(...rows.map(({ values }) => values[at] ?? 0));
    const width = (100 * value) / (longest || 1);
    return html`<td><div class="bar"><span>${format(value)}</span><i style="width:${width}%"></i></div></td>`;
  };
  const row = ({ name, note, featured, values }: Row) => html`
    <tr class="${featured && 'featured'}">
      <th scope="row">${name}${note && html`<small>${note}</small>`}</th>
      ${columns.map((column, at) => cell(column, at, values[at] ?? 0))}
    </tr>`;
  return html`<div class="scroll"><table>
    <thead><tr><th>${corner}</th>${columns.map(({ title }) => html`<th>${title}</th>`)}</tr></thead>
    <tbody>${rows.map(row)}</tbody>
  </table></div>`;
}
