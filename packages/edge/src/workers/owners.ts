import { Agent, type IncomingMessage, request as send } from 'node:http';
import { MAX_HEADER_BYTES, NOT_READY, pack } from './lease.ts';
import { socketOf } from './sockets.ts';

/** The connections to the other workers. Their number follows that of the requests in progress. */
export class Owners {
  readonly #dataDir: string;
  readonly #agent = new Agent({ keepAlive: true, maxFreeSockets: 64 });

  constructor(dataDir: string) {
    this.#dataDir = dataDir;
  }

  /** Resolves with nothing if the worker is away. One that hangs is ended by the parent, which ends the wait. */
  ask(owner: number, method: string, field: string, message: object) {
    const options = {
      socketPath: socketOf(this.#dataDir, owner),
      agent: this.#agent,
      method,
      maxHeaderSize: MAX_HEADER_BYTES,
      headers: [field, pack(message)],
    };
    return new Promise<IncomingMessage | undefined>((resolve) => {
      const onAnswer = (answer: IncomingMessage) => {
        // A failure shows when the body is read.
        answer.on('error', () => {});
        resolve(answer.statusMessage === NOT_READY ? void answer.resume() : answer);
      };
      send(options, onAnswer)
        .on('error', () => resolve(undefined))
        .end();
    });
  }
}
