import type { Figure, Unit } from './experiment.ts';
import type { ExperimentResult } from './paper.ts';

const FORMATS: Record<Unit, (value: number) => string> = {
  hops: (value) => value.toFixed(3),
  percent: (value) => `${Number(value.toFixed(1))}%`,
  points: (value) => `${value.toFixed(1)} points`,
  seconds: (value) => `${value.toFixed(2)} s`,
  milliseconds: (value) => value.toFixed(1),
  number: (value) => String(Number(value.toPrecision(4))),
};

/** One experiment for a terminal: our figures beside the paper's. */
export function experimentTable({ name, title, figures }: ExperimentResult): string {
  if (!figures) return `${name}: skipped, as it needs --topology FILE\n`;
  const header = ['', 'ours', figures.some(({ paper }) => paper) ? 'the paper' : ''];
  const rows = [header, ...figures.map((figure) => [figure.measure, ours(figure), figure.paper ?? ''])];
  const widths = header.map((_, column) => Math.max(...rows.map((row) => row[column]?.length ?? 0)));
  const lines = rows.map((row) =>
    row.map((cell, column) => `  ${cell.padEnd(widths[column] ?? 0)}`).join(' '),
  );
  return `${name}: ${title}\n${lines.map((line) => line.trimEnd()).join('\n')}\n`;
}

function ours({ ours, unit }: Figure): string {
  if (typeof ours === 'string') return ours;
  const cells = [ours].flat().map(FORMATS[unit]);
  return unit === 'number' ? cells.join(', ') : cells.map((cell) => cell.padEnd(7)).join('');
}
