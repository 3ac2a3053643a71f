// Ends TLS, and hands each connection to the protocol that ALPN chose.

import type { Server as Http1Server } from 'node:http';
import type { ServerHttp2Session } from 'node:http2';
import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import { InputError } from '@colorcdn/core';
import { Certificates, type Endpoint, type Logger, listen, type Pair, Repeater } from '@colorcdn/runtime';
import type { RequestHandler } from '../../request/life.ts';
import { serveHttp2 } from '../http2.ts';
import type { Limits } from '../limits.ts';
import { closeIfIdle } from '../stall-grace.ts';
import { lacksServerName } from './client-hello.ts';
import { Handshakes } from './handshakes.ts';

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
  const create = () =>
    createTlsServer(certificates, limits.timeouts.headersMs)
      .on('tlsClientError', (error, socket) => handshakes.fail(socket, error))
      .on('secureConnection', onSecure);
  // A default certificate is offered beside a name's own if its type of key differs, and a client may pick it. So only
  // the server for clients without a name has one.
  const [server, nameless] = [create(), create()];
  const [shakeHands] = server.listeners('connection');
  server.removeAllListeners('connection').on('connection', (socket: Socket) => {
    if (!handshakes.begin(socket)) return void limits.refusedConnections++;
    sockets.add(socket.once('close', () => sockets.delete(socket)));
    void firstBytesOf(socket, limits.timeouts.headersMs).then((bytes) =>
      lacksServerName(bytes) ? nameless.emit('connection', socket) : shakeHands?.call(server, socket),
    );
  });

  let defaults: Pair[] = [];
  const setDefaults = () => {
    const pairs = certificates.defaults();
    if (pairs.length === defaults.length && pairs.every((pair, at) => pair === defaults[at])) return;
    nameless.setSecureContext({ cert: pairs.map(({ cert }) => cert), key: pairs.map(({ key }) => key) });
    defaults = pairs;
  };
  setDefaults();
  const endpoint = await listen(server, tlsListen, '--tls-listen');
  const reload = () => certificates.reload().then(setDefaults);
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

function createTlsServer(certificates: Certificates, handshakeTimeout: number): Server {
  // A socket keeps one pair of each type of key, and the handshake picks what the client can use.
  const offer = (socket: TLSSocket, pairs: Pair[]) => {
    for (const { context } of pairs) socket.setKeyCert(context);
  };
  return createServer({
    ALPNCallback(this: TLSSocket, { servername, protocols }) {
      if (!servername) offer(this, certificates.defaults());
      return PROTOCOLS.find((protocol) => protocols.includes(protocol));
    },
    SNICallback(this: TLSSocket, name, done) {
      offer(this, certificates.forName(name));
      done(null);
    },
    handshakeTimeout,
    noDelay: true,
  });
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
