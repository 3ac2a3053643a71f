import { type Config, InputError, sum } from '@colorcdn/core';
import type { Topology, Trace } from '../../inputs.ts';
import { Diagnostics } from '../diagnostics.ts';
import type { LogEntry } from './entry.ts';
import { entriesOf, type FormatHints, formatOf } from './log-file.ts';
import { mergeByTime, mostAtOnce, type Source } from './merge.ts';
import { filesAt, type TracePath } from './paths.ts';
import { Requests } from './requests.ts';
import { Sites } from './sites.ts';

/** Servers log a request when it ends, so times a little out of order are usual. */
const USUAL_DISORDER_SECONDS = 600;
const MAX_OPEN_FILES = 500;

export interface TraceOptions {
  /** nginx's log_format string, for logs whose format can't be recognized. */
  logFormat?: string | undefined;
  /** Its services' rules name the objects, and its sites' networks place the clients. */
  config?: Config | undefined;
  /** Called now and then with the share of the files that has been checked. */
  onProgress?: ((done: number) => void) | undefined;
}

/** A file that has been read through once. */
interface CheckedFile extends Source<LogEntry> {
  format: string;
  hasSizes: boolean;
  lines: number;
  length: number;
}

/**
 * Reads files and folders through once, so that any mistake in them shows before a simulation starts. The trace
 * merges them by time, and holds no more than a batch of each. Without a topology, any site will do.
 */
export async function openTrace(
  paths: string | readonly string[],
  topology?: Topology,
  options: TraceOptions = {},
): Promise<Trace> {
  const given = [paths].flat();
  const whole = new Diagnostics(
    given.length > 1 ? `${given[0]} and ${given.length - 1} more` : `${given[0]}`,
  );
  const sites = new Sites(topology);
  const hints = { sites, logFormat: options.logFormat };
  const requests = new Requests(sites, options.config);
  const found = await filesAt(given, whole);
  const total = sum(found.map(({ bytes }) => bytes));
  const files: CheckedFile[] = [];
  let done = 0;
  for (const file of found) {
    const diagnostics = new Diagnostics(file.path);
    const onRead = (bytes: number) => options.onProgress?.((done + bytes) / total);
    const isAlone = found.length === 1 && !file.isFound;
    const checked =
      file.bytes > 0 || isAlone ? await check(file, { hints, requests, diagnostics, onRead }) : undefined;
    if (checked?.length) files.push(checked);
    else if (!isAlone) diagnostics.note("skipped a file that holds no viewers' requests");
    whole.absorb(diagnostics);
    done += file.bytes;
  }
  checkTogether(files, whole);
  for (const note of requests.notes) whole.note(note);

  return {
    length: sum(files.map(({ length }) => length)),
    hasSizes: files.every(({ hasSizes }) => hasSizes),
    sliceBytes: requests.sliceBytes,
    notes: [...summaryOf(files).map((text) => `${whole.path}: ${text}`), ...whole.notes],
    async *batches() {
      let index = 0;
      for await (const batch of mergeByTime(files)) yield batch.map((entry) => requests.make(entry, index++));
    },
  };
}

interface Checking {
  hints: FormatHints;
  requests: Requests;
  diagnostics: Diagnostics;
  onRead(bytes: number): void;
}

/** Undefined for a folder's file in no known format, such as an error log. */
async function check(file: TracePath, checking: Checking): Promise<CheckedFile | undefined> {
  const { hints, requests, diagnostics, onRead } = checking;
  const format = await formatOf(file, hints, diagnostics).catch((error) => {
    if (!file.isFound || !(error instanceof InputError)) throw error;
    diagnostics.note(`could not be read as a log (${error.message})`);
  });
  if (!format) return undefined;
  let [from, to, lines, length] = [Infinity, -Infinity, 0, 0];
  const entries = entriesOf(file, format, {
    diagnostics,
    onEntry(entry, line) {
      if (entry.time < to - USUAL_DISORDER_SECONDS) {
        diagnostics.note("a request is out of time order, and is replayed in the file's order", line);
      }
      from = Math.min(from, entry.time);
      to = Math.max(to, entry.time);
      requests.learn(entry, diagnostics, line);
    },
    onProgress(read, bytes) {
      lines = read;
      onRead(bytes);
    },
  });
  for await (const batch of entries) length += batch.length;
  const batches = readAgain.bind(undefined, file, hints, length);
  return { format: format.name, hasSizes: format.hasSizes, from, to, lines, length, batches };
}

/** The format is found anew, because it holds the file's first lines and there may be many files. */
async function* readAgain(file: TracePath, hints: FormatHints, length: number): AsyncGenerator<LogEntry[]> {
  const diagnostics = new Diagnostics(file.path);
  let count = 0;
  for await (const batch of entriesOf(file, await formatOf(file, hints, diagnostics), { diagnostics })) {
    count += batch.length;
    yield batch;
  }
  if (count !== length) throw diagnostics.error('changed while it was being read');
}

function checkTogether(files: readonly CheckedFile[], whole: Diagnostics): void {
  if (files.length === 0) throw whole.error(["holds no viewers' requests", ...whole.notes].join('; '));
  if (mostAtOnce(files) > MAX_OPEN_FILES) {
    throw whole.error(`over ${MAX_OPEN_FILES} files cover the same moment; merge some of them first`);
  }
  if (new Set(files.map(({ hasSizes }) => hasSizes)).size > 1) {
    throw whole.error(
      'some files have sizes and others have none, so their requests cannot be weighed together',
    );
  }
  if (
    new Set(files.map(({ from, to, lines, length }) => `${from} ${to} ${lines} ${length}`)).size <
    files.length
  ) {
    whole.note('two files have the same times and length; if one is a copy, the figures flatter');
  }
}

function summaryOf(files: readonly CheckedFile[]): string[] {
  return [...new Set(files.map(({ format }) => format))].map((format) => {
    const group = files.filter((file) => file.format === format);
    const count = (key: 'length' | 'lines') => sum(group.map((file) => file[key])).toLocaleString('en-US');
    const what = files.length > 1 ? ` ${group.length} of ${files.length} files` : '';
    return `read${what} as ${format}; ${count('length')} of ${count('lines')} lines count as requests`;
  });
}
