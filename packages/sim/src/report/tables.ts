import type { Scenario } from '../model/scenario.ts';
import type { SimResult } from '../run/simulate.ts';
import type { SchemeName } from '../schemes/schemes.ts';
import { counted, percent, space } from './format.ts';
import type { NamedLoad } from './link-loads.ts';
import { html, type Markup } from './markup.ts';
import type { Sweeps } from './report.ts';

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

export const ABOUT: Record<SchemeName, string> = {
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

const fixed = (value: number) => value.toFixed(2);
/** With decimals down to a thousandth of the peak. */
const gbps = (peak: number) => (share: number) =>
  ((share * peak) / 1e9).toFixed(Math.max(0, 12 - Math.floor(Math.log10(peak))));
const busiestLoad = ({ links }: SimResult) => links.reduce((most, { load }) => Math.max(most, load), 0);

export function contendersTable(
  contenders: readonly { result: SimResult; role: string }[],
  featured: SimResult,
  peak: number,
): Markup {
  const columns = [
    { title: 'Hops', format: fixed },
    { title: 'Origin share', format: percent },
    { title: 'Transit in Gbps', format: gbps(peak) },
    { title: 'Busiest link in Gbps', format: gbps(peak) },
    ...(featured.peakUtilization === undefined ? [] : [{ title: 'Peak utilization', format: percent }]),
  ];
  const rows = contenders.map(({ result, role }) => ({
    name: result.scheme,
    note: role,
    featured: result === featured,
    values: [
      result.hops,
      result.originShare,
      result.originShare,
      busiestLoad(result),
      result.peakUtilization ?? 0,
    ],
  }));
  return barTable('Layout', columns, rows);
}

export function diskTable(sweep: Sweeps['disk'], unit: Scenario['capacityUnit']): Markup {
  const figures = [
    { key: 'hops', title: 'Hops', format: fixed },
    { key: 'originShare', title: 'Origin share', format: percent },
  ] as const;
  const columns = figures.flatMap(({ key, title, format }) => {
    const full = Math.max(...sweep.flatMap(({ results }) => results.map((result) => result[key])));
    return (sweep[0]?.results ?? []).map(({ scheme }) => ({ title: `${title}, ${scheme}`, format, full }));
  });
  const rows = sweep.map(({ factor, capacity, results }) => ({
    name: `${factor} ×`,
    note: space(capacity, unit),
    featured: factor === 1,
    values: figures.flatMap(({ key }) => results.map((result) => result[key])),
  }));
  return barTable('Disk per node', columns, rows);
}

export function schemesTable(results: readonly SimResult[], featured: SimResult): Markup {
  const columns = [
    { title: 'Hops', format: fixed },
    { title: 'Origin share', format: percent, full: 1 },
    { title: 'Cost', format: fixed },
    { title: 'Edges a request', format: fixed },
    { title: 'Writes a byte', format: fixed },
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
      busiestLoad(result),
    ],
  }));
  return barTable('Scheme', columns, rows);
}

/** Every link with its load under each scheme. All but the busiest are folded away. */
export function linksTable(
  schemes: readonly { name: string; loads: readonly NamedLoad[] }[],
  peak: number,
): Markup {
  const rows = (schemes[0]?.loads ?? [])
    .map(({ name }, at) => ({
      name,
      featured: false,
      values: schemes.map(({ loads }) => loads[at]?.share ?? 0),
    }))
    .sort((a, b) => Math.max(...b.values) - Math.max(...a.values));
  const full = Math.max(...(rows[0]?.values ?? []));
  const columns = schemes.map(({ name }) => ({ title: name, format: gbps(peak), full }));
  const rest = rows.slice(BUSIEST_LINKS);
  return html`${barTable('Link', columns, rows.slice(0, BUSIEST_LINKS))}
    ${rest.length > 0 && html`<details><summary>${counted(rest.length, 'other link')}</summary>${barTable('Link', columns, rest)}</details>`}`;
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
