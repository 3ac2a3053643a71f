import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import type { Socket } from 'node:net';
import { type Refusal, STEERING_PATH } from '@colorcdn/core';
import {
  acceptProxyProtocol,
  type Certificates,
  closeServer,
  closingResponse,
  type Endpoint,
  ERROR_FIELD,
  endKeepAlive,
  errorText,
  escapedPathIn,
  type Forwarding,
  hostFaultOf,
  type Logger,
  listen,
  newRequestId,
  parserRefusal,
  REQUEST_ID_FIELD,
  serveOverTls,
} from '@colorcdn/runtime';
import type { Listener } from '../listener.ts';
import type { AnswerCounts } from '../metrics.ts';
import type { Router } from '../router.ts';
import { redirect } from './redirect.ts';
import { type Reply, refusal } from './reply.ts';
import { steer } from './steering-manifest.ts';

const MAX_CONNECTIONS = 10_000;
const REQUEST_TIMEOUT_MS = 10_000;
const CLOSE_GRACE_MS = 1000;
const NO_ROOM: Refusal = { code: 'too-many-connections', message: 'the resolver has too many connections' };

/** With `certificates`, it speaks HTTPS. */
export async function listenHttp(
  endpoint: Endpoint,
  router: Router,
  counts: AnswerCounts,
  logger: Logger,
  certificates?: Certificates,
): Promise<Listener & { leave(hurry: AbortSignal): Promise<void> }> {
  const replyTo = (request: IncomingMessage, viewer: Forwarding): Reply => {
    const badHost = hostFaultOf(request);
    if (badHost) return refusal('bad-request', badHost);
    try {
      return request.url?.startsWith(STEERING_PATH)
        ? steer(request, viewer, router)
        : redirect(request, viewer, router.routing);
    } catch (error) {
      logger.error({ err: error }, 'cannot answer an HTTP request');
      return refusal('internal-error', 'the resolver failed');
    }
  };
  const noteRefusal = (
    client: string | undefined,
    { status, code, message }: Refusal,
    requestId?: string,
  ) => {
    counts.errors.add(code);
    logger.info({ requestId, client, status, code, error: message }, 'refused');
  };
  const limits = { requestTimeout: REQUEST_TIMEOUT_MS, connectionsCheckingInterval: 1000 };
  const server = createServer({ ...limits, requireHostHeader: false }, (request, response) => {
    const viewer = router.viewerOf(request);
    const { client, id = newRequestId() } = viewer;
    const reply = replyTo(request, viewer);
    if (reply.error) noteRefusal(client, reply.error, id);
    counts.http.add(reply.status);
    send(response, reply, id);
  });
  server.on('clientError', (error, socket) => {
    if (socket.writable) {
      const [answer, id] = [escapedPathIn(error) ?? parserRefusal(error), newRequestId()];
      if (typeof answer !== 'string') noteRefusal((socket as Socket).remoteAddress, answer, id);
      socket.write(closingResponse(answer, id));
    }
    socket.destroy();
  });
  server.on('drop', (connection) => noteRefusal(connection?.remoteAddress, NO_ROOM));
  server.maxConnections = MAX_CONNECTIONS;
  server.timeout = REQUEST_TIMEOUT_MS;
  if (certificates) serveOverTls(server, certificates, logger);
  acceptProxyProtocol(server, router.proxies.proxyProtocol, {
    timeoutMs: REQUEST_TIMEOUT_MS,
    onRefusal: noteRefusal,
  });
  const bound = await listen(server, endpoint, certificates ? '--https' : '--http');
  server.on('error', (error) => logger.warn(`HTTP: ${error.message}`));
  return {
    endpoint: bound,
    leave: (hurry) => endKeepAlive(server, hurry),
    close: () => closeServer(server, CLOSE_GRACE_MS),
  };
}

function send(response: ServerResponse, reply: Reply, requestId: string): void {
  const { status, headers, error } = reply;
  const text = error ? errorText(error, requestId) : reply.text;
  const body = text ? `${text}\n` : '';
  response.writeHead(status, {
    'access-control-allow-origin': '*',
    'access-control-expose-headers': '*',
    [REQUEST_ID_FIELD]: requestId,
    ...(error && { [ERROR_FIELD]: error.code }),
    'cache-control': 'no-store',
    ...(text && { 'content-type': 'text/plain; charset=utf-8' }),
    ...(status !== 204 && { 'content-length': body.length }),
    ...headers,
  });
  response.end(body);
}
