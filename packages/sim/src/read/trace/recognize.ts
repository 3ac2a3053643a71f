// Tells a trace's format from its first lines.
import { quote } from '@colorcdn/core';
import type { Diagnostics } from '../diagnostics.ts';
import { accessLog } from './access-log.ts';
import { commonLog } from './common-log.ts';
import { csvTrace } from './csv.ts';
import { EntryReader, type SiteTest } from './entry-reader.ts';
import type { LogFields } from './fields.ts';
import { type LogSyntax, type TraceFormat, UnreadLines } from './format.ts';
import { jsonLog } from './json-log.ts';
import { nginxFormat } from './nginx-format.ts';
import { objectIn, unwrapped } from './prefix.ts';
import { squidLog } from './squid-log.ts';
import { w3cLog } from './w3c-log.ts';

/** One way to read a log, and the requests that it finds in the first lines. */
interface Candidate {
  syntax: LogSyntax;
  isWrapped: boolean;
  sample: LogFields[];
}

/** `logFormat` is nginx's log_format string, for a log that can't be recognized. */
export function recognize(
  head: string[],
  isSite: SiteTest,
  layout: Diagnostics,
  logFormat?: string,
): TraceFormat {
  const syntaxesOf = (lines: string[]) =>
    logFormat === undefined ? knownSyntaxes(lines) : [nginxFormat(logFormat)];
  const inner = head.map(unwrapped);
  const readings = inner.some((text, at) => text !== head[at]) ? [inner, head] : [head];
  const candidates = readings.flatMap((lines) =>
    syntaxesOf(lines).map((syntax) => ({
      syntax,
      isWrapped: lines === inner,
      sample: sampleOf(syntax, lines),
    })),
  );
  const best = candidates.reduce((a, b) => (b.sample.length > a.sample.length ? b : a));
  if (best.sample.length > 0 || (logFormat === undefined && isOfEdge(inner)))
    return log(best, isSite, layout);

  const at = head.findIndex((text) => text.trim() !== '');
  const first = inner[at] ?? '';
  if (logFormat !== undefined && at >= 0) {
    throw layout.error(`${quote(first)} does not fit the log format, nor do the lines after it`, at + 1);
  }
  if (first.startsWith('{') || / HTTP\/\d/.test(first)) {
    const remedy = "give nginx's log_format string with --log-format";
    throw layout.error(`found no time and URL in ${quote(first)} or the lines after it; ${remedy}`, at + 1);
  }
  return csvTrace(head, isSite, layout);
}

/** An edge's log may start with nothing but its peers' requests. */
function isOfEdge(lines: string[]): boolean {
  return lines.some((text) => {
    const entry = objectIn(text);
    return (
      entry?.msg !== undefined && (entry.name === 'edge' || (entry.msg === 'request' && 'site' in entry))
    );
  });
}

function knownSyntaxes(lines: string[]): LogSyntax[] {
  return isOfEdge(lines) ? [accessLog] : [commonLog, w3cLog, squidLog, jsonLog(lines)];
}

function sampleOf(syntax: LogSyntax, lines: string[]): LogFields[] {
  const parse = syntax.parser();
  return lines.flatMap((text) => {
    const parsed = parse(text);
    return parsed && !('skipped' in parsed) ? parsed : [];
  });
}

function log({ syntax, isWrapped, sample }: Candidate, isSite: SiteTest, layout: Diagnostics): TraceFormat {
  const demand = new EntryReader(sample, isSite, layout);
  return {
    name: isWrapped ? `${syntax.name} inside a container's or system's log` : syntax.name,
    hasSizes: demand.hasSizes,
    reader(diagnostics) {
      const [parse, entryOf] = [syntax.parser(), demand.reader(diagnostics)];
      const unread = new UnreadLines(diagnostics);
      return {
        end: () => unread.end(),
        read(text, line) {
          if (text.trim() === '') return undefined;
          unread.next();
          const parsed = parse(isWrapped ? unwrapped(text) : text);
          if (!parsed && text.startsWith('#')) return void diagnostics.note('skipped a # comment', line);
          if (!parsed) return void unread.add(line);
          if ('skipped' in parsed) return void diagnostics.note(`skipped ${parsed.skipped}`, line);
          return entryOf(parsed, line);
        },
      };
    },
  };
}
