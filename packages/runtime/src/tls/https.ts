import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import { CodedError } from '@colorcdn/core';
import type { Logger } from '../logger.ts';
import { ERROR_FIELD } from '../refusals.ts';
import { newRequestId, REQUEST_ID_FIELD } from '../request-ids.ts';
import type { Certificates } from './certificates.ts';
import { isHandshake } from './client-hello.ts';
import { keepReloading } from './reload.ts';
import { TlsTerminator } from './terminator.ts';

/** For a client's first bytes, and again for the rest of its handshake. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

/** A problem as the admin API gives it, which its clients show. */
function answerPlainHttp(logger: Logger, client: string | undefined): string {
  const { status, code, message } = new CodedError(
    'bad-request',
    'this port speaks HTTPS: use an https:// URL',
  );
  const requestId = newRequestId();
  logger.info({ requestId, client, status, code, error: message }, 'refused');
  const problem = JSON.stringify({ title: 'Bad Request', status, detail: message, code, requestId });
  return [
    'HTTP/1.1 400 Bad Request',
    `${REQUEST_ID_FIELD}: ${requestId}`,
    `${ERROR_FIELD}: ${code}`,
    'content-type: application/problem+json',
    `content-length: ${problem.length}`,
    'connection: close',
    '',
    problem,
  ].join('\r\n');
}

/**
 * Makes a server that has yet to listen speak HTTP/1.1 over TLS, and nothing else. Its limits and timeouts stay in
 * force, and the certificates follow their folder while it listens.
 */
export function serveOverTls(server: Server, certificates: Certificates, logger: Logger): void {
  const httpListeners = server.listeners('connection');
  const terminator = new TlsTerminator(certificates, ['http/1.1'], HANDSHAKE_TIMEOUT_MS)
    .on('tlsClientError', (_, socket) => socket.destroy())
    .on('secureConnection', (socket) => {
      socket.disableRenegotiation();
      for (const listener of httpListeners) listener.call(server, socket);
    });

  const sockets = new Set<Socket>();
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    const deadline = setTimeout(() => socket.destroy(), HANDSHAKE_TIMEOUT_MS);
    sockets.add(socket);
    socket.allowHalfOpen = false;
    socket.on('error', () => {});
    socket.once('close', () => {
      sockets.delete(socket);
      clearTimeout(deadline);
    });
    socket.once('data', (bytes: Buffer) => {
      if (!isHandshake(bytes)) return void socket.end(answerPlainHttp(logger, socket.remoteAddress));
      clearTimeout(deadline);
      socket.pause().unshift(bytes);
      queueMicrotask(() => terminator.shakeHands(socket, bytes));
    });
  });
  // Node's own knows only the connections that have finished their handshakes.
  server.closeAllConnections = () => {
    for (const socket of sockets) socket.destroy();
  };
  server.once('listening', () => {
    const reloads = keepReloading(certificates, logger);
    server.once('close', () => void reloads.stop());
  });
}
