import { quote } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import type { Reading } from '../numbers.ts';
import type { LogEntry } from './entry.ts';
import type { LogFields } from './fields.ts';

/** One way of writing a trace, set up for one file. */
export interface TraceFormat {
  /** For the user, such as "a W3C extended log". */
  name: string;
  hasSizes: boolean;
  /** Looks through the file's lines, before any pass, for what the first ones left open. */
  survey?(batches: AsyncIterable<string[]>): Promise<void>;
  /** A reader for one pass over the file. */
  reader(diagnostics: Diagnostics): LineReader;
}

interface LineReader {
  /** The request on this line, if any. A line that is not blank and holds none is a note or a mistake. */
  read(text: string, line: number): LogEntry | undefined;
  end?(): void;
}

/** One way of writing a request on a line of a log. */
export interface LogSyntax {
  name: string;
  /** For one pass. It gives a line's fields, or what else the line is, or nothing for a line in another syntax. */
  parser(): (text: string) => LogFields | { skipped: string } | undefined;
}

export const NO_REQUEST = { skipped: 'a message that is no request' };

/** Notes the lines that can't be read. What to say of one depends on whether another line follows. */
export class UnreadLines {
  readonly #diagnostics: Diagnostics;
  #last: number | undefined;

  constructor(diagnostics: Diagnostics) {
    this.#diagnostics = diagnostics;
  }

  add(line: number): void {
    this.#last = line;
  }

  /** Call this before each line that is not blank. */
  next(): void {
    this.#note("skipped a line that is not in the log's format");
  }

  end(): void {
    this.#note('skipped the last line, which seems cut short');
  }

  #note(text: string): void {
    if (this.#last !== undefined) this.#diagnostics.note(text, this.#last);
    this.#last = undefined;
  }
}

/** Returns a function that reads a field's text, or throws the mistake in it. */
export function fieldReader(name: string, read: (text: string) => Reading, diagnostics: Diagnostics) {
  // Many lines of a log have the same time.
  let [last, reading]: [string, Reading?] = [''];
  return (text: string, line: number): number => {
    if (text !== last) reading = text === '' ? undefined : read(text);
    last = text;
    if (typeof reading === 'number') return reading;
    throw diagnostics.error(
      `the ${name} ${reading ? `${quote(text)} ${reading.problem}` : 'is missing'}`,
      line,
    );
  };
}
