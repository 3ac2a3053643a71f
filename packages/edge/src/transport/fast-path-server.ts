import { Server, type ServerOptions } from 'node:http';
import type { Socket } from 'node:net';
import { answerWithClose } from '@colorcdn/runtime';
import type { Limits } from './limits.ts';
import { type Handlers, SimpleConnection } from './simple-connection.ts';

/** Node's HTTP server, with a fast lane: a connection reaches Node's parser only with a request that isn't simple. */
export class FastPathServer extends Server {
  readonly #simple = new Map<Socket, SimpleConnection>();
  readonly #limits: Limits;
  readonly #handlers: Handlers;

  constructor(options: ServerOptions, limits: Limits, onSimpleRequest: Handlers['onRequest']) {
    super(options);
    const nodesOwn = this.listeners('connection');
    this.removeAllListeners('connection');
    this.#limits = limits;
    this.#handlers = {
      isOpen: true,
      onRequest: onSimpleRequest,
      onOtherRequest: (socket) => {
        this.#simple.delete(socket);
        for (const listener of nodesOwn) listener.call(this, socket);
      },
    };
  }

  /** To be called for each connection that is to be served. */
  serve(socket: Socket): void {
    this.#simple.set(socket, new SimpleConnection(socket, this.#limits, this.#handlers));
    socket.once('close', () => this.#simple.delete(socket));
  }

  /** From now on each response says that it is the last on its connection, which only Node's lane can. */
  endKeepAlive(): void {
    this.#handlers.isOpen = false;
    answerWithClose(this);
  }

  override closeIdleConnections(): void {
    super.closeIdleConnections();
    for (const [socket, { isIdle }] of this.#simple) if (isIdle) socket.destroy();
  }

  override closeAllConnections(): void {
    super.closeAllConnections();
    for (const socket of this.#simple.keys()) socket.destroy();
  }
}
