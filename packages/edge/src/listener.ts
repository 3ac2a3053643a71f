// The viewers' and peers' listener, and the limits that apply before a request is admitted.
import {
  createServer,
  type IncomingMessage,
  type Server,
  type ServerResponse,
  STATUS_CODES,
} from 'node:http';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { errorCode } from '@colorcdn/runtime';
import { formatCacheStatus } from './http/cache-status.ts';
import type { Parts } from './parts.ts';
import { handleRequest } from './request/life.ts';

const MAX_HEADER_BYTES = 16 * 1024;
const MAX_CONNECTIONS = 20_000;
const MAX_PIPELINED_REQUESTS = 128;
const HEADERS_TIMEOUT_MS = 10_000;
const UPLOAD_TIMEOUT_MS = 300_000;
/** For a connection on which nothing moves, within a request or between two. */
const IDLE_TIMEOUT_MS = 75_000;

const STATUS_OF_ERROR: Record<string, number> = { HPE_HEADER_OVERFLOW: 431, ERR_HTTP_REQUEST_TIMEOUT: 408 };

export function createListener(parts: Parts): Server {
  const pipelined = new WeakMap<Socket, number>();
  let connections = 0;

  // Node reads a connection's later requests while the first is answered. They wait here, holding nothing.
  const onRequest = (request: IncomingMessage, response: ServerResponse) => {
    if (response.socket) return void handleRequest(parts, request, response);
    const { socket } = request;
    const waiting = (pipelined.get(socket) ?? 0) + 1;
    if (waiting > MAX_PIPELINED_REQUESTS) return void socket.destroy();
    pipelined.set(socket, waiting);
    response.once('socket', () => {
      pipelined.set(socket, (pipelined.get(socket) ?? 1) - 1);
      queueMicrotask(() => handleRequest(parts, request, response));
    });
  };

  const refuse = (socket: Duplex, status: number) => {
    const cacheStatus = formatCacheStatus(parts.self.cacheName, { result: 'refused' });
    const head = `HTTP/1.1 ${status} ${STATUS_CODES[status]}\r\ncache-status: ${cacheStatus}\r\n`;
    socket.end(`${head}access-control-allow-origin: *\r\ncontent-length: 0\r\nconnection: close\r\n\r\n`);
    // Closing at once, with the request unread, would reset the connection and lose the answer.
    setTimeout(() => socket.destroy(), 1000).unref();
  };

  const server = createServer(
    {
      maxHeaderSize: MAX_HEADER_BYTES,
      headersTimeout: HEADERS_TIMEOUT_MS,
      requestTimeout: UPLOAD_TIMEOUT_MS,
      keepAliveTimeout: IDLE_TIMEOUT_MS,
      connectionsCheckingInterval: 1000,
      noDelay: true,
    },
    onRequest,
  );
  server.timeout = IDLE_TIMEOUT_MS;
  server.on('connection', (socket) => {
    socket.once('close', () => connections--);
    if (++connections > MAX_CONNECTIONS) refuse(socket.pause(), 503);
  });
  server.on('connect', (_, socket) =>
    refuse(
      socket.on('error', () => {}),
      405,
    ),
  );
  server.on('clientError', (error, socket) => {
    const isAnswering =
      '_httpMessage' in socket && (socket._httpMessage as ServerResponse | null)?.headersSent;
    if (socket.writable && !isAnswering) refuse(socket, STATUS_OF_ERROR[errorCode(error) ?? ''] ?? 400);
    else if (!socket.writableEnded) socket.destroy();
  });
  return server;
}
