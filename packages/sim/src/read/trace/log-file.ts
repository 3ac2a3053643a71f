// One file of a trace: its format, and its entries.
import { Diagnostics } from '../diagnostics.ts';
import { linesOf } from '../file.ts';
import { HEAD_LINES } from '../table.ts';
import type { LogEntry } from './entry.ts';
import type { TraceFormat } from './format.ts';
import type { TracePath } from './paths.ts';
import { recognize } from './recognize.ts';
import type { Sites } from './sites.ts';

const HEAD_CHARACTERS = 4 * 2 ** 20;

export interface FormatHints {
  sites: Sites;
  logFormat: string | undefined;
}

export interface Pass {
  diagnostics: Diagnostics;
  onEntry?(entry: LogEntry, line: number): void;
  /** How many lines that are not blank, and how many of the file's bytes, have been read. */
  onProgress?(lines: number, bytes: number): void;
}

export async function formatOf(
  file: TracePath,
  { sites, logFormat }: FormatHints,
  diagnostics: Diagnostics,
): Promise<TraceFormat> {
  const format = recognize(
    await headOf(file),
    (name) => sites.find(name) !== undefined,
    diagnostics,
    logFormat,
  );
  await format.survey?.(linesOf(new Diagnostics(file.path), file.bytes));
  return format;
}

/** In the file's order, in batches of which none is empty. */
export async function* entriesOf(
  file: TracePath,
  format: TraceFormat,
  pass: Pass,
): AsyncGenerator<LogEntry[]> {
  const reader = format.reader(pass.diagnostics);
  let [line, filled, bytes] = [0, 0, 0];
  for await (const lines of linesOf(pass.diagnostics, file.bytes, (read) => (bytes = read))) {
    const batch: LogEntry[] = [];
    for (const text of lines) {
      if (text.trim() !== '') filled++;
      const entry = reader.read(text, ++line);
      if (!entry) continue;
      pass.onEntry?.(entry, line);
      batch.push(entry);
    }
    pass.onProgress?.(filled, bytes);
    if (batch.length > 0) yield batch;
  }
  reader.end?.();
}

async function headOf({ path, bytes }: TracePath): Promise<string[]> {
  let head: string[] = [];
  let characters = 0;
  for await (const lines of linesOf(new Diagnostics(path), bytes)) {
    head = head.concat(lines);
    for (const text of lines) characters += text.length;
    if (head.length >= HEAD_LINES || characters >= HEAD_CHARACTERS) break;
  }
  return head.slice(0, HEAD_LINES);
}
