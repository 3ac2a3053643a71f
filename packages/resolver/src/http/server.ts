import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { STEERING_PATH } from '@colorcdn/core';
import {
  type Certificates,
  closeServer,
  type Endpoint,
  errorCode,
  escapedPathIn,
  type Logger,
  listen,
  serveOverTls,
} from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { Counts } from '../metrics.ts';
import type { Router } from '../router.ts';
import { steer } from '../steering/manifest.ts';
import { redirect } from './redirect.ts';
import type { Reply } from './reply.ts';

const MAX_CONNECTIONS = 10_000;
const REQUEST_TIMEOUT_MS = 10_000;
const CLOSE_GRACE_MS = 1000;
const STATUS_OF_ERROR: Record<string, string> = {
  HPE_HEADER_OVERFLOW: '431 Request Header Fields Too Large',
  ERR_HTTP_REQUEST_TIMEOUT: '408 Request Timeout',
};

/** With `certificates`, it speaks HTTPS. */
export async function listenHttp(
  endpoint: Endpoint,
  router: Router,
  counts: Counts,
  logger: Logger,
  certificates?: Certificates,
): Promise<Listener> {
  const replyTo = (request: IncomingMessage): Reply => {
    try {
      return request.url?.startsWith(STEERING_PATH)
        ? steer(request, router)
        : redirect(request, router.routing);
    } catch (error) {
      logger.error({ err: error }, 'cannot answer an HTTP request');
      return { status: 500, text: 'the resolver failed' };
    }
  };
  const limits = { requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 };
  const server = createServer(limits, (request, response) => {
    const reply = replyTo(request);
    counts.http.add(reply.status);
    send(response, reply);
  });
  server.on('clientError', (error, socket) => {
    const path = escapedPathIn(error);
    const status = path
      ? `307 Temporary Redirect\r\nlocation: ${path}`
      : (STATUS_OF_ERROR[errorCode(error) ?? ''] ?? '400 Bad Request');
    if (socket.writable) socket.write(`HTTP/1.1 ${status}\r\ncontent-length: 0\r\nconnection: close\r\n\r\n`);
    socket.destroy();
  });
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = REQUEST_TIMEOUT_MS;
  if (certificates) serveOverTls(server, certificates, logger);
  const bound = await listen(server, endpoint, certificates ? '--https' : '--http');
  server.on('error', (error) => logger.warn(`HTTP: ${error.message}`));
  return { endpoint: bound, close: () => closeServer(server, CLOSE_GRACE_MS) };
}

function send(response: ServerResponse, { status, headers, text }: Reply): void {
  const body = text ? `${text}\n` : '';
  response.writeHead(status, {
    'access-control-allow-origin': '*',
    'cache-control': 'no-store',
    ...(text && { 'content-type': 'text/plain; charset=utf-8' }),
    ...(status !== 204 && { 'content-length': body.length }),
    ...headers,
  });
  response.end(body);
}
