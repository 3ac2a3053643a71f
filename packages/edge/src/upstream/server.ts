import { errorCode, type Trust } from '@colorcdn/runtime';
import { Client, type Dispatcher, Pool } from 'undici';
import { connectorFor } from './connector.ts';
import { Download } from './download.ts';

const DROPPED = new Set(['UND_ERR_SOCKET', 'ECONNRESET', 'EPIPE']);
const IDEMPOTENT = new Set(['GET', 'HEAD', 'OPTIONS']);

export type Outgoing = Omit<Dispatcher.DispatchOptions, 'origin'>;

/** The connections to one origin or peer. */
export class UpstreamServer {
  readonly #origin: string;
  readonly #options: Client.Options;
  /** Its size is not limited: requests that queued for a connection could make two edges wait for each other. */
  #pool: Pool;
  readonly #retries = new Set<Client>();

  constructor(url: string, maxHeaderSize: number, trust: Trust) {
    this.#origin = new URL(url).origin;
    this.#options = { maxHeaderSize, connect: connectorFor(this.#origin, trust) };
    this.#pool = new Pool(this.#origin, this.#options);
  }

  /** A server may close a kept-alive connection at any time, so a safe request gets a second, new one. */
  async request(request: Outgoing): Promise<Download> {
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
    this.#retries.add(client);
    client.close(() => this.#retries.delete(client));
    return response;
  }

  /** Fails every request in progress. */
  cutOff(): void {
    for (const dispatcher of [this.#pool, ...this.#retries]) dispatcher.destroy().catch(() => {});
    this.#pool = new Pool(this.#origin, this.#options);
  }
}
