import { EventEmitter } from 'node:events';
import type { Socket } from 'node:net';
import { createServer, type Server, type TLSSocket } from 'node:tls';
import type { Certificates } from './certificates.ts';
import { lacksServerName } from './client-hello.ts';
import type { Pair } from './pairs.ts';

interface Events {
  secureConnection: [socket: TLSSocket];
  tlsClientError: [error: Error, socket: TLSSocket];
}

/** Shakes hands on connections that a listener has accepted, with the certificate for the name that each asks for. */
export class TlsTerminator extends EventEmitter<Events> {
  readonly #certificates: Certificates;
  // A default certificate is offered beside a name's own if its type of key differs, and a client may pick it. So only
  // the server for clients without a name has one.
  readonly #named: Server;
  readonly #nameless: Server;
  #defaults: Pair[] = [];

  /** `protocols` are those of ALPN, the preferred one first. */
  constructor(certificates: Certificates, protocols: string[], handshakeTimeoutMs: number) {
    super();
    const create = () =>
      createTlsServer(certificates, protocols, handshakeTimeoutMs)
        .on('secureConnection', (socket) => this.emit('secureConnection', socket))
        .on('tlsClientError', (error, socket) => this.emit('tlsClientError', error, socket));
    this.#certificates = certificates;
    [this.#named, this.#nameless] = [create(), create()];
  }

  /** `firstBytes` are what the client has sent so far, and must still be there to be read from `socket`. */
  shakeHands(socket: Socket, firstBytes: Buffer): void {
    const isNameless = lacksServerName(firstBytes);
    if (isNameless) this.#updateDefaults();
    (isNameless ? this.#nameless : this.#named).emit('connection', socket);
  }

  #updateDefaults(): void {
    const [pairs, before] = [this.#certificates.defaults(), this.#defaults];
    if (pairs.length === before.length && pairs.every((pair, at) => pair === before[at])) return;
    this.#nameless.setSecureContext({
      cert: pairs.map(({ cert }) => cert),
      key: pairs.map(({ key }) => key),
    });
    this.#defaults = pairs;
  }
}

function createTlsServer(certificates: Certificates, spoken: string[], handshakeTimeout: number): Server {
  // A socket keeps one pair of each type of key, and the handshake picks what the client can use.
  const offer = (socket: TLSSocket, pairs: Pair[]) => {
    for (const { context } of pairs) socket.setKeyCert(context);
  };
  return createServer({
    ALPNCallback(this: TLSSocket, { servername, protocols }) {
      if (!servername) offer(this, certificates.defaults());
      return spoken.find((protocol) => protocols.includes(protocol));
    },
    SNICallback(this: TLSSocket, name, done) {
      offer(this, certificates.forName(name));
      done(null);
    },
    handshakeTimeout,
  });
}
