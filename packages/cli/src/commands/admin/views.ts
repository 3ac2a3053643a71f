import type { Fields } from '../../admin-client.ts';
import { cellOf, harmless } from './cells.ts';

/** A reply as text. `version` is the config's, where the reply tells it. */
export type View = (reply: Fields, version?: string) => string | Promise<string>;

/** A longer cell is shown whole, but doesn't widen its column. */
const MAX_COLUMN_WIDTH = 60;

const isFields = (value: unknown): value is Fields => value instanceof Object && !Array.isArray(value);
const isRows = (value: unknown): value is Fields[] =>
  Array.isArray(value) && value.length > 0 && value.every(isFields);

export const json: View = (reply) => JSON.stringify(reply, null, 2);

/** YAML that a `set` command takes back. */
export const document: View = async (reply, version) => {
  const { stringify } = await import('yaml');
  return (version ? `# config version ${version}\n` : '') + stringify(reply, { lineWidth: 0 }).trimEnd();
};

export function says(sentence: (reply: Fields, version?: string) => string): View {
  return (reply, version) => harmless(sentence(reply, version));
}

/** The list under `key`. `columns` are names with spaces between, and dots for fields within fields. */
export function table(key: string, columns: string): View {
  return ({ [key]: rows }) => (isRows(rows) ? tableOf(rows, columns.split(' ')) : `no ${key}`);
}

/** Each field on a line, then each list of rows as a table. */
export function details(reply: Fields): string {
  const fields = flatten(reply);
  const lines = fields
    .filter(([, value]) => !isRows(value))
    .map(([name, value]) => [harmless(name), cellOf(name, value)]);
  const tables = fields.flatMap(([name, value]) =>
    isRows(value) ? `${harmless(name)}:\n${rowsOf(value)}` : [],
  );
  return [aligned(lines), ...tables].filter(Boolean).join('\n\n');
}

function rowsOf(rows: Fields[]): string {
  if (rows.some((row) => Object.values(row).some(isRows))) return rows.map(details).join('\n\n');
  return tableOf(rows, [...new Set(rows.flatMap(Object.keys))]);
}

function flatten(fields: Fields, prefix = ''): [name: string, value: unknown][] {
  return Object.entries(fields).flatMap(([name, value]) =>
    isFields(value) ? flatten(value, `${prefix}${name}.`) : [[prefix + name, value]],
  );
}

function tableOf(rows: Fields[], columns: string[]): string {
  const headings = columns.map((name) =>
    harmless(name.replace(/^.*\./, '').replace(/[A-Z]/g, '-$&').toUpperCase()),
  );
  const valueAt = (row: Fields, name: string) =>
    name.split('.').reduce<unknown>((value, key) => Object(value)[key], row);
  return aligned([headings, ...rows.map((row) => columns.map((name) => cellOf(name, valueAt(row, name))))]);
}

function aligned(rows: string[][]): string {
  const widthOf = (column: number) =>
    rows.reduce((most, row) => Math.max(most, Math.min(row[column]?.length ?? 0, MAX_COLUMN_WIDTH)), 0);
  const widths = rows[0]?.map((_, column) => widthOf(column)) ?? [];
  return rows
    .map((row) =>
      row
        .map((cell, column) => cell.padEnd(widths[column] ?? 0))
        .join('  ')
        .trimEnd(),
    )
    .join('\n');
}
