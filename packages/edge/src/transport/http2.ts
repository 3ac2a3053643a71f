// HTTP/2, on connections that the TLS listener hands over.

import {
  constants,
  type IncomingHttpHeaders,
  performServerHandshake,
  type ServerHttp2Session,
  type ServerHttp2Stream,
} from 'node:http2';
import { Readable } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { escapeRawBytes, hostFault } from '@colorcdn/runtime';
import { HttpError } from '../http/errors.ts';
import type { RequestHandler } from '../request/life.ts';
import { SLICE_BYTES } from '../store/object.ts';
import { Http2Response } from './http2-response.ts';
import {
  LINGER_MS,
  type Limits,
  MAX_HEADER_BYTES,
  MAX_OPEN_REQUESTS,
  NO_ROOM,
  TOO_MANY_REQUESTS,
} from './limits.ts';
import { afterGrace, expireIfIdle } from './stall-grace.ts';
import { TlsResponse } from './tls-response.ts';

const RESET_WINDOW_MS = 10_000;

const SESSION_OPTIONS = {
  // Past the header list size Node resets the stream. Up to it, the edge can answer 431.
  settings: { maxConcurrentStreams: MAX_OPEN_REQUESTS, maxHeaderListSize: 4 * MAX_HEADER_BYTES },
  maxHeaderListPairs: 256,
  // In megabytes. Node counts the slice that each stream is sending, though it is only on loan.
  maxSessionMemory: Math.ceil((MAX_OPEN_REQUESTS * SLICE_BYTES) / 1e6) + 10,
};

export function serveHttp2(
  handler: RequestHandler,
  limits: Limits,
  socket: TLSSocket,
): ServerHttp2Session | undefined {
  const { headersMs, idleMs } = limits.timeouts;
  const address = socket.remoteAddress;
  const client = limits.clientAt(socket);
  const hasRoom = limits.accept(socket);
  if (socket.destroyed) return void handler.noteRefusal(address, NO_ROOM);
  const session = performServerHandshake(socket, SESSION_OPTIONS);
  const hangUp = (code: number) => {
    // Without an error, Node ignores the code.
    session.destroy(new Error('the edge hung up'), code);
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  };
  const leave = () => hangUp(constants.NGHTTP2_NO_ERROR);
  let hasAsked = false;
  const deadline = setTimeout(
    () => afterGrace(socket, () => hasAsked || leave()),
    hasRoom ? headersMs : LINGER_MS,
  );
  socket.once('close', () => clearTimeout(deadline));
  session.on('error', () => socket.destroy());
  const responses = new Set<Http2Response>();
  const activity = {
    get progress() {
      return socket.bytesRead;
    },
    get awaitsEdge() {
      return [...responses].some(({ awaitsEdge }) => awaitsEdge);
    },
  };
  whenIdle(session, idleMs, activity, leave);

  let [resets, countedSince] = [0, 0];
  const countReset = () => {
    const now = performance.now();
    if (now - countedSince > RESET_WINDOW_MS) [resets, countedSince] = [0, now];
    if (++resets !== limits.maxResets || session.destroyed) return;
    // Hanging up in the middle of a write would lose the GOAWAY.
    session.goaway(constants.NGHTTP2_ENHANCE_YOUR_CALM);
    setImmediate(hangUp, constants.NGHTTP2_ENHANCE_YOUR_CALM);
  };

  session.on('stream', (stream: ServerHttp2Stream, headers: IncomingHttpHeaders) => {
    const response = new Http2Response(stream);
    const release = hasRoom ? limits.requests.take(client) : undefined;
    responses.add(response);
    response.on('close', () => {
      responses.delete(response);
      release?.();
      if (response.wasResetByClient) countReset();
    });
    if (!hasRoom) return handler.reject(address, response, NO_ROOM);
    hasAsked = true;
    clearTimeout(deadline);
    whenIdle(stream, idleMs, response, () => response.destroy());
    if (release) handle(handler, limits, stream, response, headers, socket);
    else handler.reject(address, response, TOO_MANY_REQUESTS);
  });
  return session;
}

function whenIdle(
  watched: ServerHttp2Session | ServerHttp2Stream,
  idleMs: number,
  activity: Pick<Http2Response, 'progress' | 'awaitsEdge'>,
  expire: () => void,
): void {
  const again = () => whenIdle(watched, idleMs, activity, expire);
  watched.setTimeout(idleMs, () =>
    activity.awaitsEdge ? again() : expireIfIdle(() => activity.progress, expire, again),
  );
}

function handle(
  handler: RequestHandler,
  limits: Limits,
  stream: ServerHttp2Stream,
  response: Http2Response,
  headers: IncomingHttpHeaders,
  socket: TLSSocket,
): void {
  const fault = faultOf(headers);
  if (fault) {
    handler.reject(socket.remoteAddress, response, fault);
    return;
  }
  const { ':method': method = '', ':path': url = '', ':authority': authority } = headers;
  if (authority) headers.host = authority;
  const hasBody = !stream.endAfterHeaders && headers['content-length'] !== '0';
  const body = hasBody ? uploadOf(stream, response, socket, limits.timeouts.uploadMs) : undefined;
  const client = socket.remoteAddress;
  void handler.handle(
    { method, url: escapeRawBytes(url), headers, client, isEncrypted: true, body },
    new TlsResponse(response, limits),
  );
}

function faultOf(headers: IncomingHttpHeaders): HttpError | undefined {
  const { ':method': method, ':authority': authority, host } = headers;
  let bytes = 0;
  for (const name in headers) bytes += name.length + String(headers[name]).length;
  if (bytes > MAX_HEADER_BYTES)
    return new HttpError('header-too-large', `the header is longer than ${MAX_HEADER_BYTES} bytes`);
  if (method === 'CONNECT') return new HttpError('not-supported', 'the edge opens no tunnels');
  if (authority && host && authority.toLowerCase() !== host.toLowerCase())
    return new HttpError('bad-request', 'Host and :authority differ');
  const badHost = hostFault(authority ?? host, ':authority');
  return badHost ? new HttpError('bad-request', badHost) : undefined;
}

function uploadOf(
  stream: ServerHttp2Stream,
  response: Http2Response,
  socket: TLSSocket,
  timeoutMs: number,
): Readable {
  const deadline = setTimeout(
    () => afterGrace(socket, () => stream.readableEnded || response.destroy()),
    timeoutMs,
  );
  const stop = () => clearTimeout(deadline);
  stream.once('end', stop).once('close', stop);
  async function* chunks() {
    yield* stream.iterator({ destroyOnReturn: false });
    // Node ends a stream that was reset as if it were whole.
    if (stream.aborted) throw new Error('the upload was cut off');
  }
  return Readable.from(chunks(), { objectMode: false }).on('error', () => {});
}
