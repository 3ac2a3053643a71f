// The common and combined log formats of Apache, nginx and Varnish, with the fields that people add to them.
import { isIP } from 'node:net';
import type { LogFields } from './fields.ts';
import type { LogSyntax } from './format.ts';

const ENTRY = /^([^"]*?)\s\[([^[\]"]{8,40})\]\s+"([^"\\]*(?:\\.[^"\\]*)*)"\s+(\d{3})\s+(\d{1,15}|-)(\s.*)?$/s;
const VIRTUAL_HOST = /^(?:\w[\w.-]*|\[[\da-f:]+\])(?::\d+)?$/i;
const NAMED_HOST = /\s(?:http_|v)?host="?(\w[\w.-]*)/;
const RANGE = /[\s"=](bytes=\d*-\d*(?:, ?\d*-\d*)*)/;
const CONTENT_RANGE = /[\s"=](bytes \d+-\d+\/(?:\d+|\*))/;
/** An upstream's address has a port, and so is not taken for this. */
const FORWARDED_FOR =
  /(?:\s"|(?:xff|for)="?)((?:\d{1,3}\.){3}\d{1,3}|[\da-f]{0,4}:[\da-f]{0,4}:[\da-f:.]{1,35})(?:[",\s]|$)/;

export const commonLog: LogSyntax = { name: 'a common or combined log', parser: () => parse };

function parse(text: string): LogFields | undefined {
  const entry = ENTRY.exec(text);
  if (!entry) return undefined;
  const [, front = '', time, request, status, size, extras = ''] = entry;
  // The last two words are the ident and the user. Before the client may stand a virtual host, or its proxies.
  const words = front.trim().split(/\s+/);
  if (words.length < 3) return undefined;
  const listed = words.length > 3 ? words.find((word) => word.endsWith(',')) : undefined;
  const first = words.length > 3 ? (words[0] ?? '') : '';
  const isAddress = first !== '' && isIP(first) !== 0;
  const isPartial = status === '206';
  return {
    time,
    request,
    status,
    size,
    host:
      (words.length === 4 || listed) && !isAddress && VIRTUAL_HOST.test(first)
        ? first
        : NAMED_HOST.exec(extras)?.[1],
    client: words.at(-3),
    forwardedFor: listed ?? (isAddress ? first : FORWARDED_FOR.exec(extras)?.[1]),
    range: isPartial ? RANGE.exec(extras)?.[1] : undefined,
    contentRange: isPartial ? CONTENT_RANGE.exec(extras)?.[1] : undefined,
  };
}
