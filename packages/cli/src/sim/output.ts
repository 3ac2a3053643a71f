import { compareWithStock, type SimResult } from '@colorcdn/sim';

const HEADINGS = ['scheme', 'hops', 'origin share', 'local hits', 'busiest link', 'edges', 'writes', 'cost'];

const percent = (share: number) => `${(100 * share).toFixed(1)}%`;

export function tableOf(results: readonly SimResult[], notes: readonly string[] = []): string {
  const rows = results.map(({ scheme, hops, originShare, localHitRate, links, ...rest }) => {
    const busiest = links.reduce((most, { load }) => Math.max(most, load), 0);
    return [
      scheme,
      hops.toFixed(3),
      ...[originShare, localHitRate, busiest].map(percent),
      ...[rest.edgesPerRequest, rest.writesPerByte, rest.cost].map((value) => value.toFixed(3)),
      ...(rest.peakUtilization === undefined ? [] : [percent(rest.peakUtilization)]),
    ];
  });
  const headings = results[0]?.peakUtilization === undefined ? HEADINGS : [...HEADINGS, 'peak utilization'];
  const table = [headings, ...rows];
  const widths = headings.map((_, column) => Math.max(...table.map((row) => row[column]?.length ?? 0)));
  const align = (cell: string, column: number) => cell[column ? 'padStart' : 'padEnd'](widths[column] ?? 0);
  return [
    ...table.map((row) => row.map(align).join('  ')),
    '',
    basisOf(results),
    ...verdictOf(results),
    ...notes.map((note) => `Note: ${note}`),
  ].join('\n');
}

function verdictOf(results: readonly SimResult[]): string[] {
  const comparison = compareWithStock(results);
  if (!comparison) return [];
  const { bestStock, costOverStock } = comparison;
  const ratio = Number.isFinite(costOverStock) ? `${costOverStock.toFixed(2)} times as much as` : 'more than';
  return [`refined costs ${ratio} the best stock layout, ${bestStock}.`];
}

function basisOf(results: readonly SimResult[]): string {
  const sampled = results.filter(({ exact }) => !exact);
  const measured = `${sampled[0]?.requests.toLocaleString('en-US')} requests after the warm-up`;
  if (sampled.length === results.length) return `Per byte delivered, over ${measured}.`;
  const exceptions = sampled.map(({ scheme }) => scheme).join(' and ');
  const exact = 'Exact expectations per byte delivered, with the whole capacity colored.';
  return exceptions ? `${exact}\n${exceptions}: sampled over ${measured}.` : exact;
}

/** A comparison has the product's default at the top level, so `hops` and `originShare` are always there. */
export function jsonOf(results: readonly SimResult[], notes: readonly string[] = []): string {
  const schemes = results.map(({ plan, observedShares, timeline, ...figures }) => ({
    ...figures,
    ...(plan && { fit: plan.fit, separators: plan.separators }),
  }));
  const refined = schemes.find(({ scheme }) => scheme === 'refined');
  const figures = schemes.length === 1 ? schemes[0] : { ...refined, ...compareWithStock(results), schemes };
  return JSON.stringify({ ...figures, ...(notes.length > 0 && { notes }) });
}
