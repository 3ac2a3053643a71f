// A request as it goes on the wire to an origin or a peer.
import type { Socket } from 'node:net';
import { HttpError } from '../http/errors.ts';
import { type Fields, HTTP_TOKEN, NOT_IN_A_FIELD } from '../http/fields.ts';

const TARGET = /^\/[\x21-\x7e\x80-\xff]*$/;
/** These would change how the connection is used. */
const RESERVED = new Set(['connection', 'expect', 'keep-alive', 'transfer-encoding', 'upgrade']);
const EXPECT_CONTENT = new Set(['POST', 'PUT', 'PATCH']);

export interface Outgoing {
  method: string;
  path: string;
  headers?: Fields;
  /** A stream is sent in chunks, unless `headers` state its length. */
  body?: string | AsyncIterable<Buffer> | undefined;
  /** How long the server may take to begin its answer, and then stay silent within it. */
  headersTimeout?: number;
  bodyTimeout?: number;
}

/** The request's head, and its body if that is a string. What can't be sent is the viewer's fault. */
export function serialize({ method, path, headers = {}, body }: Outgoing, host: string): string {
  if (!HTTP_TOKEN.test(method) || method === 'CONNECT')
    throw new HttpError('bad-request', 'the method cannot be passed on');
  if (!TARGET.test(path)) throw new HttpError('bad-request', 'the path cannot be passed on');
  let head = `${method} ${path} HTTP/1.1\r\n${lineOf('host', headers.host ?? host)}connection: keep-alive\r\n`;
  for (const name in headers)
    if (name !== 'host' && name !== 'content-length') head += lineOf(name, headers[name] as string);
  if (typeof body === 'string') {
    const bytes = Buffer.from(body);
    return `${head}content-length: ${bytes.length}\r\n\r\n${bytes.toString('latin1')}`;
  }
  const length = body ? headers['content-length'] : EXPECT_CONTENT.has(method) ? '0' : undefined;
  if (length !== undefined) head += lineOf('content-length', length);
  else if (body) head += 'transfer-encoding: chunked\r\n';
  return `${head}\r\n`;
}

function lineOf(name: string, value: string): string {
  if (!HTTP_TOKEN.test(name) || RESERVED.has(name.toLowerCase()) || NOT_IN_A_FIELD.test(value))
    throw new HttpError('bad-request', `the field ${JSON.stringify(name)} cannot be passed on`);
  return `${name}: ${value}\r\n`;
}

/** Writes a streamed body at the server's pace. `onTurn` says whose turn it is, each time that this changes. */
export async function sendBody(
  socket: Socket,
  body: AsyncIterable<Buffer>,
  statedLength: string | undefined,
  onTurn: (whose: 'viewer' | 'server') => void,
): Promise<void> {
  const isChunked = statedLength === undefined;
  let bytesToCome = Number(statedLength);
  onTurn('viewer');
  for await (const chunk of body) {
    bytesToCome -= chunk.length;
    if (bytesToCome < 0 || socket.destroyed) break;
    if (chunk.length === 0) continue;
    onTurn('server');
    await new Promise((sent) => {
      socket.cork();
      if (isChunked) socket.write(`${chunk.length.toString(16)}\r\n`);
      socket.write(chunk, sent);
      if (isChunked) socket.write('\r\n');
      socket.uncork();
    });
    if (socket.destroyed) return;
    onTurn('viewer');
  }
  if (socket.destroyed) return;
  if (isChunked) socket.write('0\r\n\r\n');
  else if (bytesToCome !== 0)
    throw new HttpError('upload-cut-off', 'the upload is not as long as its Content-Length');
  onTurn('server');
}
