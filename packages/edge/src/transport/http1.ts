// HTTP/1.1, on the plain listener and on connections that the TLS listener hands over.

import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { TLSSocket } from 'node:tls';
import type { CodedError } from '@colorcdn/core';
import {
  closingResponse,
  errorCode,
  escapedPathIn,
  hostFaultOf,
  newRequestId,
  parserRefusal,
} from '@colorcdn/runtime';
import { formatCacheStatus } from '../http/cache-status.ts';
import { HttpError } from '../http/errors.ts';
import { namesIn } from '../http/fields.ts';
import type { ClientRequest, ClientResponse } from '../request/client.ts';
import type { RequestHandler } from '../request/life.ts';
import { ROUTE_FIELD } from '../upstream/peer-protocol.ts';
import { FastPathServer } from './fast-path-server.ts';
import {
  LINGER_MS,
  type Limits,
  MAX_HEADER_BYTES,
  MAX_OPEN_REQUESTS,
  NO_ROOM,
  TOO_MANY_REQUESTS,
} from './limits.ts';
import { RequestDeadlines } from './request-deadlines.ts';
import { closeIfIdle } from './stall-grace.ts';
import { TlsResponse } from './tls-response.ts';

/** Clients offer these unasked, and go on in HTTP/1.1 if the offer is ignored. */
const OPTIONAL_UPGRADE = /^(?:h2c?|http|tls)(?:$|[/-])/;

export function createHttp1Server(handler: RequestHandler, limits: Limits): FastPathServer {
  const { headersMs, uploadMs, idleMs } = limits.timeouts;
  const pipelined = new WeakMap<Socket, number>();
  const deadlines = new RequestDeadlines(uploadMs);

  // Node reads a connection's later requests while the first is answered. They wait here, holding nothing.
  const onRequest = (request: IncomingMessage, response: ServerResponse) => {
    const { socket } = request;
    deadlines.noteHead(request);
    if (socket.writableEnded) return;
    if (response.socket) return handle(handler, limits, request, response);
    const waiting = (pipelined.get(socket) ?? 0) + 1;
    const release = waiting <= MAX_OPEN_REQUESTS && limits.requests.take(limits.clientAt(socket));
    if (!release) {
      if (!socket.destroyed) handler.noteRefusal(socket.remoteAddress, TOO_MANY_REQUESTS);
      return void socket.destroy();
    }
    request.once('close', release);
    pipelined.set(socket, waiting);
    response.once('socket', () => {
      release();
      pipelined.set(socket, (pipelined.get(socket) ?? 1) - 1);
      queueMicrotask(() => handle(handler, limits, request, response));
    });
  };

  const cacheStatus = `cache-status: ${formatCacheStatus(handler.cacheName, { result: 'refused' })}`;
  /** `answer` is an error, or a path to redirect to. */
  const refuse = (socket: Duplex, answer: CodedError | string) => {
    const requestId = socket.destroyed ? undefined : newRequestId();
    if (typeof answer !== 'string') handler.noteRefusal((socket as Socket).remoteAddress, answer, requestId);
    if (!requestId) return;
    socket
      .on('error', () => {})
      .resume()
      .end(closingResponse(answer, requestId, cacheStatus));
    setTimeout(() => socket.destroy(), LINGER_MS).unref();
  };

  const server = new FastPathServer(
    {
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: headersMs,
      requestTimeout: uploadMs,
      keepAliveTimeout: idleMs,
      connectionsCheckingInterval: Math.ceil(headersMs / 10),
      requireHostHeader: false,
      noDelay: true,
    },
    limits,
    (request, response, socket) =>
      void handler.handle(watchedForPeer(request, socket, limits), fitted(response, socket, limits)),
  );
  server.on('request', onRequest);
  server.timeout = idleMs;
  server.on('timeout', (socket) => (awaitsEdge(socket) ? socket.setTimeout(idleMs) : closeIfIdle(socket)));
  server.on('connection', (socket) =>
    limits.accept(socket) ? server.serve(socket) : refuse(socket, NO_ROOM),
  );
  server.on('checkExpectation', ({ socket }, response) =>
    handler.reject(
      socket.remoteAddress,
      response,
      new HttpError('expectation-failed', 'Expect is not understood'),
    ),
  );
  server.on('connect', (_, socket) =>
    refuse(socket, new HttpError('not-supported', 'the edge opens no tunnels')),
  );
  const fail = (error: Error, socket: Duplex) => {
    const pending = responseOn(socket);
    // The fast lane escapes raw bytes by itself, but this connection has left it.
    const escaped = pending ? undefined : escapedPathIn(error);
    if (socket.writable && !pending?.headersSent) refuse(socket, escaped ?? parserRefusal(error));
    else if (!socket.writableEnded) socket.destroy();
  };
  server.on('clientError', (error, socket) => {
    if (errorCode(error) !== 'ERR_HTTP_REQUEST_TIMEOUT') fail(error, socket);
    else deadlines.expireIfLate(socket as Socket, () => fail(error, socket));
  });
  return server;
}

const responseOn = (socket: Duplex) => (socket as { _httpMessage?: ServerResponse | null })._httpMessage;

/** The client has sent its whole request, and has taken all that there is of the response. */
const awaitsEdge = (socket: Socket): boolean =>
  responseOn(socket)?.req.complete === true && socket.writableLength === 0;

const fitted = (response: ClientResponse, socket: Socket, limits: Limits): ClientResponse =>
  socket instanceof TLSSocket ? new TlsResponse(response, limits) : response;

const watchedForPeer = (request: ClientRequest, socket: Socket, limits: Limits): ClientRequest =>
  request.headers[ROUTE_FIELD] ? { ...request, onPeerProof: () => limits.notePeer(socket) } : request;

function handle(
  handler: RequestHandler,
  limits: Limits,
  request: IncomingMessage,
  response: ServerResponse,
): void {
  const { method = '', url = '', headers, socket } = request;
  const fault = faultOf(request);
  if (fault) {
    response.shouldKeepAlive = false;
    handler.reject(socket.remoteAddress, response, fault);
    return;
  }
  const hasBody = Number(headers['content-length']) > 0 || headers['transfer-encoding'] !== undefined;
  const body = hasBody ? request : undefined;
  const isEncrypted = socket instanceof TLSSocket;
  void handler.handle(
    watchedForPeer({ method, url, headers, client: socket.remoteAddress, isEncrypted, body }, socket, limits),
    fitted(response, socket, limits),
  );
}

/** What Node's parser lets through, and RFC 9112 (3.2 and 6.1) or the edge does not. */
function faultOf(request: IncomingMessage): HttpError | undefined {
  const { headers, httpVersion } = request;
  const badHost = hostFaultOf(request);
  if (badHost) return new HttpError('bad-request', badHost);
  if (namesIn(headers.upgrade).some((protocol) => !OPTIONAL_UPGRADE.test(protocol)))
    return new HttpError('not-supported', 'the edge carries only HTTP, and no WebSocket or other upgrade');
  const coding = headers['transfer-encoding']?.toLowerCase();
  if (coding === undefined) return undefined;
  if (httpVersion === '1.0') return new HttpError('bad-request', 'HTTP/1.0 has no Transfer-Encoding');
  return coding === 'chunked'
    ? undefined
    : new HttpError('not-supported', 'the only transfer coding is chunked');
}
