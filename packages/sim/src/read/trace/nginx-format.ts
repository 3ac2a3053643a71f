// A log in a format that the user gives as nginx's log_format string.
import { InputError, quote } from '@colorcdn/core';
import { columnsOf, fieldsAt, isRequest } from './fields.ts';
import type { LogSyntax } from './format.ts';

const VARIABLE = /\$\{?(\w+)\}?/g;
const ADJACENT_VARIABLES = /((?:\$\{\w+\}|\$\w+)+)/;
/** The directive as it stands in nginx.conf, up to its first string. */
const DIRECTIVE = /^\s*(?:log_format\s+\S+\s+(?:escape=\w+\s+)?(?=['"])|(?='))/;
const STRING = /'((?:[^'\\]|\\.)*)'|"((?:[^"\\]|\\.)*)"/g;
/** How many spaces a variable's value has of its own. */
const SPACES = new Map([
  ['time_local', 1],
  ['request', 2],
]);

/** A value in the line, and the text that follows it. */
interface Slot {
  name: string;
  lead: string;
  end: string;
}

export function nginxFormat(logFormat: string): LogSyntax {
  const [start = '', ...parts] = patternOf(logFormat).split(ADJACENT_VARIABLES);
  const slots = parts.flatMap((part, at) => (at % 2 === 0 ? slotOf(part, parts[at + 1] ?? '') : []));
  const header = slots.map(({ name }) => name);
  const columns = columnsOf(header);
  if (!isRequest(fieldsAt(columns, header))) {
    throw new InputError(
      `the log format ${quote(logFormat)} needs a time, such as $time_local, and $request or $request_uri; ` +
        'put it in single quotes, so that the shell leaves each $ alone',
    );
  }
  const parse = (text: string) => {
    if (!text.startsWith(start)) return undefined;
    const values: string[] = [];
    let from = start.length;
    for (const slot of slots) {
      const to = endOf(slot, text, from);
      if (to < 0) return undefined;
      values.push(slot.lead + text.slice(from, to));
      from = to + slot.end.length;
    }
    const fields = fieldsAt(columns, values);
    const { status = '200', size = '-' } = fields;
    return /^\d{3}$/.test(status) && /^(?:\d+|-)$/.test(size) ? fields : undefined;
  };
  return { name: 'a log in the given format', parser: () => parse };
}

function patternOf(logFormat: string): string {
  const strings = DIRECTIVE.test(logFormat) ? [...logFormat.matchAll(STRING)] : undefined;
  const pattern = strings?.map(([, single, double]) => single ?? double).join('') ?? logFormat;
  return pattern.replaceAll('\\t', '\t').replace(/\\(["'])/g, '$1');
}

/** Variables with nothing between them can't be told apart, but `$host$uri$is_args$args` is a URL. */
function slotOf(variables: string, end: string): Slot {
  const names = [...variables.matchAll(VARIABLE)].map(([, name = '']) => name);
  if (names.length === 1) return { name: names[0] ?? '', lead: '', end };
  const columns = columnsOf(names);
  const lead = columns.get('host') === 0 ? 'http://' : '';
  return { name: columns.has('object') ? 'request_uri' : '', lead, end };
}

function endOf({ name, end }: Slot, text: string, from: number): number {
  if (end === '') return text.length;
  let at = text.indexOf(end, from);
  let spaces = end === ' ' ? (SPACES.get(name) ?? 0) : 0;
  // A quote may be escaped, and a list such as X-Forwarded-For has a space after each comma.
  const within = end.startsWith('"') ? '\\' : end.startsWith(' ') ? ',' : '';
  while (at >= 0 && (text[at - 1] === within || spaces-- > 0)) at = text.indexOf(end, at + 1);
  return at;
}
