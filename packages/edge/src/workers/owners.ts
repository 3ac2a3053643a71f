import { Agent, type ClientRequest, type IncomingMessage, request as send } from 'node:http';
import { MAX_HEADER_BYTES, NOT_READY, pack } from './lease.ts';
import { socketOf } from './sockets.ts';

/** The connections to the other workers. Their number follows that of the requests in progress. */
export class Owners {
  readonly #dataDir: string;
  readonly #agent = new Agent({ keepAlive: true, maxFreeSockets: 64 });
  /** The requests that have no answer yet, each with the worker that owes it. */
  readonly #waiting = new Map<ClientRequest, number>();
  #silent: number[] = [];

  constructor(dataDir: string) {
    this.#dataDir = dataDir;
  }

  /** These workers count as away until the next call. */
  noteSilent(workers: number[]): void {
    this.#silent = workers;
    for (const [request, owner] of this.#waiting) if (workers.includes(owner)) request.destroy();
  }

  /** Resolves with nothing if the worker is away. */
  async ask(owner: number, method: string, field: string, message: object) {
    if (this.#silent.includes(owner)) return undefined;
    const options = {
      socketPath: socketOf(this.#dataDir, owner),
      agent: this.#agent,
      method,
      maxHeaderSize: MAX_HEADER_BYTES,
      headers: [field, pack(message)],
    };
    const request = send(options).end();
    this.#waiting.set(request, owner);
    const answer = await new Promise<IncomingMessage | undefined>((resolve) => {
      request.on('error', () => resolve(undefined));
      // A later failure shows when the body is read.
      request.on('response', (message) => resolve(message.on('error', () => {})));
    });
    this.#waiting.delete(request);
    return answer?.statusMessage === NOT_READY ? void answer.resume() : answer;
  }
}
