import { quote } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import type { Reading } from '../numbers.ts';
import type { LogEntry } from './entry.ts';

/** One way of writing a trace, set up for one file. */
export interface TraceFormat {
  /** For the user, such as "W3C extended". */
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

/** Returns a function that reads a field's text, or throws the mistake in it. */
export function fieldReader(name: string, read: (text: string) => Reading, diagnostics: Diagnostics) {
  return (text: string, line: number): number => {
    const reading = text === '' ? undefined : read(text);
    if (typeof reading === 'number') return reading;
    throw diagnostics.error(
      `the ${name} ${reading ? `${quote(text)} ${reading.problem}` : 'is missing'}`,
      line,
    );
  };
}
