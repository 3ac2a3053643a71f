import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';
import { afterGrace } from './stall-grace.ts';

/** Takes a second look at the requests that Node's HTTP/1 parser reports as late. */
export class RequestDeadlines {
  readonly #latest = new WeakMap<Socket, IncomingMessage>();
  readonly #uploadMs: number;

  constructor(uploadMs: number) {
    this.#uploadMs = uploadMs;
  }

  noteHead(request: IncomingMessage): void {
    this.#latest.set(request.socket, request);
  }

  expireIfLate(socket: Socket, expire: () => void): void {
    const before = this.#latest.get(socket);
    if (before?.complete === false) afterGrace(socket, () => before.complete || expire());
    else
      afterGrace(socket, () =>
        this.#latest.get(socket) === before ? expire() : this.#watch(socket, expire),
      );
  }

  /** Node reports a request only once, so the body of one that was spared needs a deadline of its own. */
  #watch(socket: Socket, expire: () => void): void {
    const request = this.#latest.get(socket);
    if (!request || request.complete) return;
    const deadline = setTimeout(() => request.complete || expire(), this.#uploadMs).unref();
    request.once('close', () => clearTimeout(deadline));
  }
}
