import type { IncomingHttpHeaders } from 'node:http';

/** Header fields by lower-case name, with repeated lines joined. */
export type Fields = Record<string, string>;

/** A field's name or a method (RFC 9110, 5.6.2). */
export const HTTP_TOKEN = /^[\w!#$%&'*+.^`|~-]+$/;
export const NOT_IN_A_FIELD = /[^\t\x20-\x7e\x80-\xff]/;
const HOP_BY_HOP = new Set([
  'connection',
  'http2-settings',
  'keep-alive',
  'proxy-authenticate',
  'proxy-authentication-info',
  'proxy-authorization',
  'proxy-connection',
  'te',
  'trailer',
  'transfer-encoding',
  'upgrade',
]);

/** The members of a comma-separated list of names, in lower case. */
export function namesIn(list: string | undefined): string[] {
  return list?.toLowerCase().match(/[^\s,]+/g) ?? [];
}

/** The fields that may travel beyond one connection, less those that `isDropped` names. */
export function endToEnd(
  headers: IncomingHttpHeaders | Record<string, string | string[] | undefined>,
  isDropped: (name: string) => boolean,
): Fields {
  const ofConnection = namesIn(headers.connection?.toString());
  const fields: Fields = {};
  for (const name in headers) {
    const value = headers[name];
    if (value === undefined || HOP_BY_HOP.has(name) || ofConnection.includes(name)) continue;
    if (name.startsWith(':') || name.startsWith('colorcdn-') || isDropped(name)) continue;
    fields[name] = Array.isArray(value) ? value.join(', ') : value;
  }
  return fields;
}

/** Names and values in turn, as `writeHead` takes them. */
export function flatten(fields: Fields, isWanted: (name: string) => boolean = () => true): string[] {
  const flat: string[] = [];
  for (const name in fields) if (isWanted(name)) flat.push(name, fields[name] as string);
  return flat;
}

export function without(fields: Fields, names: readonly string[]): Fields {
  const rest: Fields = {};
  for (const name in fields) if (!names.includes(name)) rest[name] = fields[name] as string;
  return rest;
}

/** `fields` as HTTP/1.1 sends them. Throws if a value could end its line. */
export function formatLines(fields: readonly string[]): string {
  let lines = '';
  for (let at = 0; at < fields.length; at += 2) {
    const value = fields[at + 1] as string;
    if (NOT_IN_A_FIELD.test(value)) throw new Error(`the value of ${fields[at]} cannot be sent`);
    lines += `${fields[at]}: ${value}\r\n`;
  }
  return lines;
}

export function fieldIn(fields: string[], name: string): string | undefined {
  for (let at = 0; at < fields.length; at += 2) if (fields[at] === name) return fields[at + 1];
  return undefined;
}

export function dropFields(fields: string[], names: RegExp): void {
  for (let at = fields.length - 2; at >= 0; at -= 2)
    if (names.test(fields[at] as string)) fields.splice(at, 2);
}

/** Adds a request field's name to Vary, unless it is there. */
export function addVary(fields: string[], name: string): void {
  const vary = fields.filter((_, at) => at % 2 === 1 && fields[at - 1] === 'vary');
  if (namesIn(vary.join()).includes(name.toLowerCase())) return;
  dropFields(fields, /^vary$/);
  fields.push('vary', [...vary, name].join(', '));
}

/** A copy of a part of a request, which doesn't keep the whole request in memory. */
export const detached = (text: string): string => Buffer.from(text).toString();
