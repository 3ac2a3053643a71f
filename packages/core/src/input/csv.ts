// Rows of delimited text (RFC 4180, with any delimiter), from lines that text.ts has decoded.
import { InputError } from './errors.ts';

/** A quoted cell may hold line breaks, but this many mean that its closing quote is missing. */
const MAX_ROW_LINES = 100;

export interface CsvRow {
  /** Where the row starts, from 1. */
  line: number;
  /** Unquoted and trimmed. */
  cells: string[];
}

/** Takes a file's lines in turn. The delimiter " " stands for any run of white space. */
export class CsvSplitter {
  readonly #source: string;
  readonly #delimiter: string;
  #open: { line: number; text: string } | undefined;

  constructor(source: string, delimiter = ',') {
    this.#source = source;
    this.#delimiter = delimiter;
  }

  /** Whether the next line continues a quoted cell. */
  get inQuotes(): boolean {
    return this.#open !== undefined;
  }

  /** The row that this line completes; undefined for a row of empty cells, or inside a quoted cell. */
  push(text: string, line: number): CsvRow | undefined {
    const row = this.#open ? { line: this.#open.line, text: `${this.#open.text}\n${text}` } : { line, text };
    const cells = splitCells(row.text, this.#delimiter);
    this.#open = cells ? undefined : row;
    if (line - row.line >= MAX_ROW_LINES) this.end();
    return cells?.some((cell) => cell !== '') ? { line: row.line, cells } : undefined;
  }

  end(): void {
    if (this.#open)
      throw new InputError(`${this.#source}:${this.#open.line}: a quoted cell has no closing quote`);
  }
}

/** The cells of one row; undefined if a quoted cell is not closed just before a delimiter or the row's end. */
export function splitCells(row: string, delimiter: string): string[] | undefined {
  const spaced = delimiter === ' ';
  const text = spaced ? row.trim().replaceAll('\t', ' ') : row;
  const cells: string[] = [];
  for (let start = 0; start <= text.length; ) {
    while (text[start] === ' ') start++;
    const quoted = text[start] === '"';
    const close = quoted ? closingQuote(text, start) : start;
    if (close < 0) return undefined;
    const found = text.indexOf(delimiter, close);
    const end = found < 0 ? text.length : found;
    if (quoted && text.slice(close + 1, end).trim() !== '') return undefined;
    cells.push((quoted ? text.slice(start + 1, close).replaceAll('""', '"') : text.slice(start, end)).trim());
    start = end + 1;
  }
  return cells;
}

function closingQuote(text: string, opening: number): number {
  let at = text.indexOf('"', opening + 1);
  while (at >= 0 && text[at + 1] === '"') at = text.indexOf('"', at + 2);
  return at;
}
