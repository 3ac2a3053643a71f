// Reads the requests that players send, at a fraction of the general parser's cost. It takes only what can be
// read in one way; anything else, valid or not, is left to Node's parser.
import type { IncomingHttpHeaders } from 'node:http';
import { isAuthority } from '@colorcdn/core';
import type { ClientRequest } from '../request/client.ts';
import { MAX_HEADER_BYTES } from './limits.ts';

const SIMPLE_START = /^(?:GET|HEAD) \/[!-~]* HTTP\/1\.1\r\n/;
const SIMPLE_FIELDS = /^(?:[\w-]+:[\t -~]*\r\n){1,100}\r\n$/;
const MAX_REMEMBERED_BYTES = 2048;
const AFTER_TARGET = ' HTTP/1.1\r\n'.length;
/** These bring a body, change the connection, or are not read as one string. */
const NOT_SIMPLE = new Set(['content-length', 'transfer-encoding', 'expect', 'upgrade', 'set-cookie']);

/** Reads one connection's requests. A player sends the same fields time after time, so the last are remembered. */
export class SimpleRequestReader {
  readonly #client: string | undefined;
  readonly #isEncrypted: boolean;
  #last: { lines: string; headers: IncomingHttpHeaders } | undefined;

  constructor(client: string | undefined, isEncrypted = false) {
    this.#client = client;
    this.#isEncrypted = isEncrypted;
  }

  /** Nothing unless `bytes` are exactly one GET or HEAD without a body, on a connection that stays open. */
  read(bytes: Buffer): ClientRequest | undefined {
    if (bytes.length > MAX_HEADER_BYTES) return undefined;
    const text = bytes.toString('latin1');
    if (!SIMPLE_START.test(text)) return undefined;

    const fieldsAt = text.indexOf('\n') + 1;
    const lines = text.slice(fieldsAt);
    const isKnown = lines === this.#last?.lines;
    const headers = isKnown ? this.#last?.headers : readFields(lines);
    if (!headers) return undefined;
    if (!isKnown && text.length <= MAX_REMEMBERED_BYTES) this.#last = { lines, headers };

    const method = text.startsWith('G') ? 'GET' : 'HEAD';
    // A slice of `text` would keep all of it in memory for as long as the URL is cached or counted.
    const url = bytes.toString('latin1', method.length + 1, fieldsAt - AFTER_TARGET);
    // The request's steps edit their fields.
    return {
      method,
      url,
      headers: { ...headers },
      client: this.#client,
      isEncrypted: this.#isEncrypted,
      body: undefined,
    };
  }
}

function readFields(lines: string): IncomingHttpHeaders | undefined {
  if (!SIMPLE_FIELDS.test(lines)) return undefined;
  const headers: IncomingHttpHeaders = {};
  for (let at = 0; at < lines.length - 2; ) {
    const colon = lines.indexOf(':', at);
    const end = lines.indexOf('\r', colon);
    const name = lines.slice(at, colon).toLowerCase();
    if (headers[name] !== undefined || NOT_SIMPLE.has(name)) return undefined;
    headers[name] = lines.slice(colon + 1, end).trim();
    at = end + 2;
  }
  const staysOpen = (headers.connection?.toLowerCase() ?? 'keep-alive') === 'keep-alive';
  return staysOpen && isAuthority(headers.host ?? '') ? headers : undefined;
}
