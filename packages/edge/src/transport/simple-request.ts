// Reads the requests that players send, at a fraction of the general parser's cost. It takes only what can be
// read in one way; anything else, valid or not, is left to Node's parser.
import type { IncomingHttpHeaders } from 'node:http';
import type { ClientRequest } from '../request/client.ts';
import { MAX_HEADER_BYTES } from './limits.ts';

const SIMPLE = /^(?:GET|HEAD) \/[!-~]* HTTP\/1\.1\r\n(?:[\w-]+:[\t -~]*\r\n){1,100}\r\n$/;
const AFTER_TARGET = ' HTTP/1.1\r\n'.length;
/** These bring a body, change the connection, or are not read as one string. */
const NOT_SIMPLE = new Set(['content-length', 'transfer-encoding', 'expect', 'upgrade', 'set-cookie']);

/** Nothing unless `bytes` are exactly one GET or HEAD without a body, on a connection that stays open. */
export function readSimpleRequest(bytes: Buffer, client: string | undefined): ClientRequest | undefined {
  if (bytes.length > MAX_HEADER_BYTES) return undefined;
  const text = bytes.toString('latin1');
  if (!SIMPLE.test(text)) return undefined;

  const fieldsAt = text.indexOf('\n') + 1;
  const headers: IncomingHttpHeaders = {};
  for (let at = fieldsAt; at < text.length - 2; ) {
    const colon = text.indexOf(':', at);
    const end = text.indexOf('\r', colon);
    const name = text.slice(at, colon).toLowerCase();
    if (headers[name] !== undefined || NOT_SIMPLE.has(name)) return undefined;
    headers[name] = text.slice(colon + 1, end).trim();
    at = end + 2;
  }
  if (headers.host === undefined || (headers.connection?.toLowerCase() ?? 'keep-alive') !== 'keep-alive')
    return undefined;

  const method = text.startsWith('G') ? 'GET' : 'HEAD';
  // A slice of `text` would keep all of it in memory for as long as the URL is cached or counted.
  const url = bytes.toString('latin1', method.length + 1, fieldsAt - AFTER_TARGET);
  return { method, url, headers, client, body: undefined };
}
