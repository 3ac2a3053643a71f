import type { Server } from 'node:http';
import type { Socket } from 'node:net';
import type { Logger } from '../logger.ts';
import type { Certificates } from './certificates.ts';
import { isHandshake } from './client-hello.ts';
import { keepReloading } from './reload.ts';
import { TlsTerminator } from './terminator.ts';

/** For a client's first bytes, and again for the rest of its handshake. */
const HANDSHAKE_TIMEOUT_MS = 10_000;

const PROBLEM = JSON.stringify({
  title: 'Bad Request',
  status: 400,
  detail: 'this port speaks HTTPS: use an https:// URL',
});
const PLAIN_HTTP_ANSWER = [
  'HTTP/1.1 400 Bad Request',
  'content-type: application/problem+json',
  `content-length: ${PROBLEM.length}`,
  'connection: close',
  '',
  PROBLEM,
].join('\r\n');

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
      if (!isHandshake(bytes)) return void socket.end(PLAIN_HTTP_ANSWER);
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
