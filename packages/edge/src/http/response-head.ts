// The head of an HTTP/1.1 response (RFC 9112). It is lenient where the RFC lets a proxy be, and never about framing.
import { HTTP_TOKEN, NOT_IN_A_FIELD, namesIn } from './fields.ts';

const STATUS_LINE = /^HTTP\/1\.([01]) ([1-9]\d\d)(?: [^\r]*)?$/;
const ENDS_IN_CHUNKED = /(?:^|,)[ \t]*chunked$/i;
const [LF, CR] = [10, 13];
const PROTOCOL = 'HTTP/1.';

/** By lower-case name. A repeated field has a list. */
export type ResponseFields = Record<string, string | string[] | undefined>;

export interface ResponseHead {
  status: number;
  headers: ResponseFields;
  /** The body's length, which is Infinity if it ends with the connection. */
  length: number | 'chunked';
  /** Whether the connection may carry another request. */
  keepsAlive: boolean;
}

export class MalformedResponse extends Error {
  constructor(fault: string) {
    super(`the response is not valid HTTP/1.1: ${fault}`);
  }
}

/** Collects the bytes of a head, and skips interim responses. */
export class ResponseHeadReader {
  readonly #method: string;
  readonly #maxBytes: number;
  /** The start of a head that has not ended yet. */
  #start: Buffer | undefined;

  constructor(method: string, maxBytes: number) {
    this.#method = method;
    this.#maxBytes = maxBytes;
  }

  /** Gives the final head once it is complete, with the part of `bytes` that follows it. */
  take(bytes: Buffer): { head: ResponseHead; rest: Buffer } | undefined {
    let rest = this.#start ? Buffer.concat([this.#start, bytes]) : bytes;
    for (let searched = this.#start?.length ?? 0; ; searched = 0) {
      rest = withoutBlankLines(rest);
      if (!PROTOCOL.startsWith(rest.toString('latin1', 0, PROTOCOL.length)))
        throw new MalformedResponse('no status line');
      const end = endOfHead(rest, Math.max(0, searched - 2));
      if ((end ?? rest.length) > this.#maxBytes)
        throw new MalformedResponse(`its head is longer than ${this.#maxBytes} bytes`);
      if (end === undefined) break;
      const head = parseHead(rest.toString('latin1', 0, end), this.#method);
      rest = rest.subarray(end);
      if (head.status >= 200) return { head, rest };
    }
    this.#start = Buffer.from(rest);
    return undefined;
  }
}

function withoutBlankLines(bytes: Buffer): Buffer {
  let at = 0;
  while (bytes[at] === CR || bytes[at] === LF) at++;
  return at > 0 ? bytes.subarray(at) : bytes;
}

/** The position after the first blank line. */
function endOfHead(bytes: Buffer, from: number): number | undefined {
  for (let at = from; at < bytes.length; at++) {
    if (bytes[at] !== LF) continue;
    const next = bytes[at + 1] === CR ? at + 2 : at + 1;
    if (bytes[next] === LF) return next + 1;
  }
  return undefined;
}

/** `text` ends with a blank line. */
function parseHead(text: string, method: string): ResponseHead {
  const lines = text.replace(/\r?\n[ \t]+/g, ' ').split(/\r?\n/);
  const [, minorVersion, code] = STATUS_LINE.exec(lines[0] as string) ?? [];
  if (!code) throw new MalformedResponse('no status line');
  const status = Number(code);
  if (status === 101) throw new MalformedResponse('it switches protocols unasked');
  const headers = parseFields(lines.slice(1, -2));
  const statedLength = lengthIn(headers);
  const hasNoBody = method === 'HEAD' || status < 200 || status === 204 || status === 304;
  const length = hasNoBody ? 0 : (statedLength ?? Infinity);
  const options = namesIn(headers.connection?.toString());
  const isPersistent = minorVersion === '1' ? !options.includes('close') : options.includes('keep-alive');
  // A server that sends a body all the same would have it taken for the next response.
  const mayHaveStrayBody = hasNoBody && (method === 'HEAD' || Boolean(statedLength));
  return { status, headers, length, keepsAlive: isPersistent && length !== Infinity && !mayHaveStrayBody };
}

function parseFields(lines: string[]): ResponseFields {
  const fields: ResponseFields = {};
  for (const line of lines) {
    const colon = line.indexOf(':');
    const name = trimmed(line, 0, colon).toLowerCase();
    const value = trimmed(line, colon + 1, line.length);
    if (!HTTP_TOKEN.test(name)) throw new MalformedResponse('a header line has no name');
    if (NOT_IN_A_FIELD.test(value)) throw new MalformedResponse(`${name} has a control character`);
    const known = Object.hasOwn(fields, name) ? fields[name] : undefined;
    if (Array.isArray(known)) known.push(value);
    else fields[name] = known === undefined ? value : [known, value];
  }
  return fields;
}

function lengthIn(headers: ResponseFields): ResponseHead['length'] | undefined {
  const { 'transfer-encoding': codings, 'content-length': stated } = headers;
  if (codings !== undefined && stated !== undefined)
    throw new MalformedResponse('it has both Transfer-Encoding and Content-Length');
  if (codings !== undefined) return ENDS_IN_CHUNKED.test(codings.toString()) ? 'chunked' : Infinity;
  if (stated === undefined) return undefined;
  const length = typeof stated === 'string' ? stated : (stated[0] as string);
  if (!/^\d{1,15}$/.test(length) || (Array.isArray(stated) && stated.some((other) => other !== length)))
    throw new MalformedResponse('its Content-Length is not one number');
  headers['content-length'] = length;
  return Number(length);
}

/** The string's own `trim` would also take 0xA0, which may be the last byte of a UTF-8 character. */
function trimmed(line: string, from: number, to: number): string {
  let [start, end] = [from, Math.max(from, to)];
  while (start < end && (line[start] === ' ' || line[start] === '\t')) start++;
  while (end > start && (line[end - 1] === ' ' || line[end - 1] === '\t')) end--;
  return line.slice(start, end);
}
