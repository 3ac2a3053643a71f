// Ends TLS, and hands each connection to the protocol that ALPN chose.

import type { Server as Http1Server } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { createServer, type TLSSocket } from 'node:tls';
import { InputError } from '@colorcdn/core';
import { type Endpoint, type Logger, listen, Repeater } from '@colorcdn/runtime';
import type { RequestHandler } from '../../request/life.ts';
import { serveHttp2 } from '../http2.ts';
import type { Limits } from '../limits.ts';
import { Certificates } from './certificates.ts';
import { Handshakes } from './handshakes.ts';
import type { Pair } from './pairs.ts';

/** The files are compared, not watched: a watch misses swapped links and network file systems. */
const RELOAD_EVERY_MS = 2000;
const SWEEP_EVERY_MS = 50;
const PROTOCOLS = ['h2', 'http/1.1'];

export interface TlsOptions {
  tlsListen?: Endpoint | undefined;
  tlsDir?: string | undefined;
  logger: Logger;
}

/** Resolves with nothing if TLS is off. `http1` must be listening, or it enforces no timeouts. */
export async function startTls(
  handler: RequestHandler,
  limits: Limits,
  http1: Http1Server,
  options: TlsOptions,
) {
  const { tlsListen, tlsDir } = options;
  if (!tlsListen && !tlsDir) return undefined;
  if (!tlsListen || !tlsDir) throw new InputError('--tls-listen and --tls-dir must be given together');
  const certificates = await Certificates.load(tlsDir, options.logger);
  const sockets = new Set<Socket>();
  const sessions = new Set<ServerHttp2Session>();

  const server = createServer({
    ALPNCallback(this: TLSSocket, { servername, protocols }) {
      const pair = servername ? undefined : certificates.forAddress();
      if (pair) this.setKeyCert(pair.context);
      return PROTOCOLS.find((protocol) => protocols.includes(protocol));
    },
    SNICallback: (name, done) => done(null, certificates.forName(name)?.context),
    handshakeTimeout: limits.timeouts.headersMs,
    noDelay: true,
  });
  const handshakes = new Handshakes(limits.handshakes);
  server.on('connection', (socket: Socket) => handshakes.begin(socket) || limits.refusedConnections++);
  server.on('connection', (socket: Socket) =>
    sockets.add(socket.once('close', () => sockets.delete(socket))),
  );
  server.on('tlsClientError', (error, socket) => handshakes.fail(socket, error));
  server.on('secureConnection', (socket) => {
    handshakes.finish(socket);
    socket.disableRenegotiation();
    if (socket.alpnProtocol !== 'h2') return void http1.emit('connection', socket);
    const session = serveHttp2(handler, limits, socket);
    if (!session) return;
    sessions.add(session);
    socket.once('close', () => sessions.delete(session));
  });

  let fallback: Pair | undefined;
  const setFallback = () => {
    const pair = certificates.safeDefault();
    if (pair !== fallback) server.setSecureContext(pair ? { cert: pair.cert, key: pair.key } : {});
    fallback = pair;
  };
  setFallback();
  const endpoint = await listen(server, tlsListen, '--tls-listen');
  const reload = () => certificates.reload().then(setFallback);
  const reloads = new Repeater('reloading certificates', options.logger, () => RELOAD_EVERY_MS, reload);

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
