// Finds how a table was saved (its delimiter, title and header) from its first lines, then reads its rows.
import { type CsvRow, CsvSplitter, plainName, quote, splitCells } from '@colorcdn/core';
import type { Diagnostics } from './diagnostics.ts';

/** Where several fit, the first wins: a comma or space is more often part of a cell. */
const DELIMITERS = ['\t', ';', ',', '|', ' '];
const MAX_TITLE_LINES = 50;
/** How much of a file's start tells its format, columns and spelling. */
export const HEAD_LINES = 2000;

export interface TableSpec<Column extends string> {
  /** The names that a column goes by, best first, as `plainName` leaves them. */
  names: Record<Column, string[]>;
  required: Column[];
  /** The columns of a table without a header, from its first rows. */
  guess(rows: CsvRow[], diagnostics: Diagnostics): Column[];
}

/** A row may start with a spreadsheet's word for a failed formula, such as #N/A or #DIV/0!. */
const isComment = (text: string) => text.startsWith('#') && !/^#(?:N\/A\b|[A-Z/0]{3,6}[!?])/.test(text);
const filled = (cells: string[] = []) => cells.findLastIndex((cell) => cell !== '') + 1;

export class Table<Column extends string> {
  /** The rows among the first lines. */
  readonly sample: CsvRow[];
  readonly hasHeader: boolean;
  readonly #delimiter: string;
  readonly #linesAbove: number;
  readonly #header: string[];
  readonly #columns = new Map<Column, number>();

  constructor(head: string[], spec: TableSpec<Column>, diagnostics: Diagnostics) {
    const header = findHeader(head, spec);
    this.hasHeader = header !== undefined;
    this.#delimiter = header?.delimiter ?? steadiestDelimiter(head);
    const start = header?.at ?? head.findIndex((text) => this.#couldBeRow(text));
    if (head.every((text) => text.trim() === '')) throw diagnostics.error('is empty');
    if (start < 0) throw diagnostics.error(`holds no rows with the columns ${spec.required.join(' and ')}`);
    for (const [at, text] of head.slice(0, start).entries()) {
      if (plainName(text)) diagnostics.note('skipped a line above the table', at + 1);
    }
    this.#linesAbove = header ? start + 1 : start;
    const splitter = new CsvSplitter(diagnostics.path, this.#delimiter);
    this.sample = head.flatMap((text, at) =>
      at < this.#linesAbove || isComment(text) ? [] : (splitter.push(text, at + 1) ?? []),
    );
    this.#header = header?.cells.map(plainName) ?? spec.guess(this.sample, diagnostics);
    this.#mapColumns(spec, diagnostics, start + 1);
    if (!header) diagnostics.note(`has no header; read as ${this.#header.join(',')}`);
  }

  has(column: Column): boolean {
    return this.#columns.has(column);
  }

  /** The header's word for a column, as `plainName` leaves it. */
  nameOf(column: Column): string {
    return this.#header[this.#columns.get(column) ?? -1] ?? '';
  }

  /** Empty where the table or the row has no such cell. */
  cell({ cells }: CsvRow, column: Column): string {
    const at = this.#columns.get(column);
    return at === undefined ? '' : (cells[at] ?? '');
  }

  endsBefore({ cells }: CsvRow, column: Column): boolean {
    return cells.length <= (this.#columns.get(column) ?? -1);
  }

  /** Takes every line of the file in turn, from the first. */
  reader(diagnostics: Diagnostics): { read(text: string, line: number): CsvRow | undefined; end(): void } {
    const splitter = new CsvSplitter(diagnostics.path, this.#delimiter);
    const read = (text: string, line: number) => {
      if (line <= this.#linesAbove) return undefined;
      if (isComment(text) && !splitter.inQuotes) return void diagnostics.note('skipped a # comment', line);
      const row = splitter.push(text, line);
      if (!row) return undefined;
      if (this.#repeatsHeader(row)) return void diagnostics.note('skipped a repeated header', line);
      if (row.cells.length > this.#header.length && filled(row.cells) > this.#header.length) {
        const counts = `${filled(row.cells)} cells, not ${this.#header.length}`;
        throw diagnostics.error(
          `the row has ${counts}; quote a cell that holds ${quote(this.#delimiter)}`,
          row.line,
        );
      }
      return row;
    };
    return { read, end: () => splitter.end() };
  }

  #couldBeRow(text: string): boolean {
    return !isComment(text) && filled(splitCells(text, this.#delimiter)) > 1;
  }

  #repeatsHeader({ cells }: CsvRow): boolean {
    // Most rows start with a digit and no header does, which spares them the comparison.
    if (!this.hasHeader || /^\d/.test(cells[0] ?? '')) return false;
    return [...this.#columns.values()].every((at) => plainName(cells[at] ?? '') === this.#header[at]);
  }

  #mapColumns({ names }: TableSpec<Column>, diagnostics: Diagnostics, line: number): void {
    const header = this.#header;
    for (const column in names) {
      const name = names[column].find((each) => header.includes(each));
      if (name === undefined) continue;
      if (header.indexOf(name) !== header.lastIndexOf(name)) {
        throw diagnostics.error(`two columns are named ${quote(name)}`, line);
      }
      this.#columns.set(column, header.indexOf(name));
    }
    const used = new Set(this.#columns.values());
    const unused = header.filter((name, at) => name !== '' && !used.has(at));
    if (unused.length > 0) diagnostics.note(`ignored the columns ${quote(unused.join(', '))}`, line);
  }
}

function findHeader<Column extends string>(head: string[], { names, required }: TableSpec<Column>) {
  for (const [at, text] of head.slice(0, MAX_TITLE_LINES).entries()) {
    for (const delimiter of DELIMITERS) {
      const cells = splitCells(text.replace(/^#/, ''), delimiter) ?? [];
      const plain = cells.map(plainName);
      if (!required.every((column) => names[column].some((name) => plain.includes(name)))) continue;
      // A title such as "Links from A to B" holds the names too, but the rows are not cut like it.
      const next = head.slice(at + 1).find((line) => plainName(line) && !isComment(line));
      const width = next === undefined ? cells.length : (splitCells(next, delimiter)?.length ?? cells.length);
      if (delimiter === ' ' ? width === cells.length : width > 1) return { at, delimiter, cells };
    }
  }
  return undefined;
}

/** The delimiter that cuts the most lines into two cells or more. */
function steadiestDelimiter(head: string[]): string {
  const lines = head.filter((text) => !isComment(text));
  const counts = DELIMITERS.map((each) => lines.filter((text) => filled(splitCells(text, each)) > 1).length);
  // A title may hold a delimiter that the rows hold only inside their cells.
  const most = Math.max(...counts);
  return DELIMITERS.find((_, at) => (counts[at] ?? 0) > most / 2) ?? ',';
}

/** How many cells most of the rows fill. */
export function usualWidth(rows: CsvRow[]): number {
  const widths = rows.map(({ cells }) => filled(cells)).sort((a, b) => a - b);
  return widths[widths.length >> 1] ?? 0;
}
