import { errorCode, type Trust } from '@colorcdn/runtime';
import { Client, type Dispatcher, Pool } from 'undici';
import { connectorFor } from './connector.ts';
import { Download } from './download.ts';

/** Only a new connection asks DNS, so an older one gets no further request. */
const MAX_CONNECTION_AGE_MS = 60_000;
const DROPPED = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS']);

export type Outgoing = Omit<Dispatcher.DispatchOptions, 'origin'>;

/** The connections to one origin or peer. */
export class UpstreamServer {
  readonly #origin: string;
  readonly #options: Client.Options;
  /** Its size is not limited: requests that queued for a connection could make two edges wait for each other. */
  #pool: Pool;
  #renewedAt = performance.now();
  /** These take no more requests, and close when theirs have ended. */
  readonly #closing = new Set<Dispatcher>();

  constructor(url: string, maxHeaderSize: number, trust: Trust) {
    this.#origin = new URL(url).origin;
    this.#options = { maxHeaderSize, connect: connectorFor(this.#origin, trust) };
    this.#pool = new Pool(this.#origin, this.#options);
  }

  /** A server may close a kept-alive connection at any time, so a safe request gets a second, new one. */
  async request(request: Outgoing): Promise<Download> {
    if (performance.now() - this.#renewedAt > MAX_CONNECTION_AGE_MS) this.renewConnections();
    try {
      return await Download.start(this.#pool, request);
    } catch (error) {
      if (!DROPPED.has(errorCode(error) ?? '') || !IDEMPOTENT.has(request.method) || request.body)
        throw error;
      return this.afresh((client) => Download.start(client, request));
    }
  }

  /** Sends one request on a connection of its own. */
  afresh<Response>(send: (client: Client) => Response): Response {
    const client = new Client(this.#origin, this.#options);
    const response = send(client);
    this.#closeWhenDone(client);
    return response;
  }

  /** Later requests get new connections. Those in progress go on. */
  renewConnections(): void {
    this.#closeWhenDone(this.#pool);
    this.#pool = new Pool(this.#origin, this.#options);
    this.#renewedAt = performance.now();
  }

  /** Fails every request in progress. */
  cutOff(): void {
    this.renewConnections();
    for (const dispatcher of this.#closing) dispatcher.destroy().catch(() => {});
  }

  #closeWhenDone(dispatcher: Dispatcher): void {
    this.#closing.add(dispatcher);
    dispatcher.close(() => this.#closing.delete(dispatcher));
  }
}
