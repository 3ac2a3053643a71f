// Ends TLS, and hands each connection to the protocol that ALPN chose.

import type { Server as Http1Server } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import { createServer, type Socket } from 'node:net';
import type { TLSSocket } from 'node:tls';
import { InputError } from '@colorcdn/core';
import {
  Certificates,
  type Endpoint,
  keepReloading,
  type Logger,
  listen,
  type ProxyOptions,
  TlsTerminator,
} from '@colorcdn/runtime';
import type { RequestHandler } from '../../request/life.ts';
import { acceptBalancers } from '../balancers.ts';
import { serveHttp2 } from '../http2.ts';
import { type Limits, NO_ROOM } from '../limits.ts';
import { closeIfIdle } from '../stall-grace.ts';
import { Handshakes } from './handshakes.ts';

const SWEEP_EVERY_MS = 50;
const PROTOCOLS = ['h2', 'http/1.1'];

export interface TlsOptions extends ProxyOptions {
  tlsListen?: Endpoint | undefined;
  tlsDir?: string | undefined;
  logger: Logger;
}

/** Resolves with nothing if TLS is off. Without a folder, the certificates are yet to come by ACME. */
export async function loadCertificates({ tlsListen, tlsDir, logger }: TlsOptions) {
  if (tlsDir && !tlsListen) throw new InputError('--tls-dir needs --tls-listen');
  return tlsListen && Certificates.load(tlsDir, logger);
}

/** Resolves with nothing if TLS is off. `http1` must be listening, or it enforces no timeouts. */
export async function startTls(
  handler: RequestHandler,
  limits: Limits,
  http1: Http1Server,
  options: TlsOptions & { certificates: Certificates | undefined },
) {
  const { tlsListen, certificates } = options;
  if (!tlsListen || !certificates) return undefined;
  const sockets = new Set<Socket>();
  const sessions = new Set<ServerHttp2Session>();

  const handshakes = new Handshakes(limits.handshakes);
  const onSecure = (socket: TLSSocket) => {
    handshakes.finish(socket);
    socket.disableRenegotiation();
    if (socket.alpnProtocol !== 'h2') return void http1.emit('connection', socket);
    const session = serveHttp2(handler, limits, socket);
    if (!session) return;
    sessions.add(session);
    socket.once('close', () => sessions.delete(session));
  };
  const terminator = new TlsTerminator(certificates, PROTOCOLS, limits.timeouts.headersMs)
    .on('tlsClientError', (error, socket) => handshakes.fail(socket, error))
    .on('secureConnection', onSecure);
  const server = createServer({ noDelay: true }, (socket) => {
    if (!handshakes.begin(socket, limits.clientAt(socket))) {
      limits.refusedConnections++;
      return handler.noteRefusal(socket.remoteAddress, NO_ROOM);
    }
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    void firstBytesOf(socket, limits.timeouts.headersMs).then((bytes) =>
      terminator.shakeHands(socket, bytes),
    );
  });
  acceptBalancers(server, handler, limits, options);
  const endpoint = await listen(server, tlsListen, '--tls-listen');
  const reloads = keepReloading(certificates, options.logger);

  /** Gives requests in progress up to `graceMs` to finish. HTTP/2 clients are told to start no more. */
  async function close(graceMs = 0): Promise<void> {
    const sweep = setInterval(() => {
      http1.closeIdleConnections();
      for (const session of sessions) session.close();
    }, SWEEP_EVERY_MS);
    const deadline = setTimeout(() => {
      for (const socket of sockets) socket.destroy();
    }, graceMs);
    await Promise.all([new Promise((resolve) => server.close(resolve)), reloads.stop()]);
    clearInterval(sweep);
    clearTimeout(deadline);
  }
  return { endpoint, certificates, close };
}

/** Leaves them to be read again. A client that sends none in time is dropped. */
function firstBytesOf(socket: Socket, timeoutMs: number): Promise<Buffer> {
  const onTimeout = () => closeIfIdle(socket);
  socket
    .on('error', () => {})
    .on('timeout', onTimeout)
    .setTimeout(timeoutMs);
  return new Promise((resolve) => {
    socket.once('data', (bytes) => {
      socket.pause().off('timeout', onTimeout).setTimeout(0).unshift(bytes);
      resolve(bytes);
    });
  });
}
