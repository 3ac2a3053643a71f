// How one viewer finds an edge and makes a request. It never retries.
import { Resolver } from 'node:dns/promises';
import { Agent, get } from 'node:http';
import { atEnd } from '../kit/cleanup.ts';
import { HOST } from '../kit/cluster.ts';
import type { Cdn, Edge } from './cdn.ts';
import { HUNG_MS, type Spell, type Viewing } from './oracles.ts';

const DNS_TIMEOUT_MS = 5000;

type Server = { address: string; port: number; spells: Spell[] };
export type Received = Pick<Viewing, 'status' | 'headers' | 'body' | 'ending'> & { error?: string };

export class Player {
  readonly #cdn: Cdn;
  readonly #agent: Agent;
  readonly #address: string;

  constructor(cdn: Cdn, address: string) {
    this.#cdn = cdn;
    this.#agent = new Agent({ keepAlive: true, localAddress: address, timeout: 4 * HUNG_MS });
    this.#address = address;
    atEnd(() => this.#agent.destroy());
  }

  async resolveByDns(): Promise<Edge> {
    // A client that has had quick answers cuts its timeout to under a second, whatever it was told.
    const dns = new Resolver({ timeout: DNS_TIMEOUT_MS, tries: 1 });
    dns.setServers([`127.0.0.1:${this.#cdn.resolver.dns}`]);
    dns.setLocalAddress(this.#address);
    const [address] = await dns.resolve4(HOST);
    return this.#edgeAt(address);
  }

  async resolveByRedirect(): Promise<Edge> {
    const resolver = { address: '127.0.0.1', port: this.#cdn.resolver.http, spells: [] };
    const { status, headers, error } = await this.get(resolver, '/');
    if (status !== 302) throw new Error(`the resolver answered ${status ?? error}`);
    return this.#edgeAt(new URL(String(headers.location)).hostname);
  }

  /** With `leaves`, the viewer hangs up after the first bytes. */
  get(server: Server, path: string, fields = {}, leaves = false): Promise<Received> {
    let resolve: (received: Received) => void;
    const chunks: Buffer[] = [];
    let head: Pick<Received, 'status' | 'headers'> = { headers: {} };
    const end = (ending: Received['ending'], error?: Error) => {
      clearTimeout(watchdog);
      resolve({ ...head, body: Buffer.concat(chunks), ending, error: error?.message });
      if (ending !== 'complete') request.destroy();
    };
    const watchdog = setTimeout(() => {
      const since = performance.now() - HUNG_MS;
      if (server.spells.some(({ kind, to }) => kind === 'frozen' && to > since)) watchdog.refresh();
      else end('hung');
    }, HUNG_MS);
    const headers = { host: HOST, ...fields };
    const request = get({ host: server.address, port: server.port, path, headers, agent: this.#agent });
    request.on('error', (error) => end('broken', error));
    request.on('response', (response) => {
      head = { status: response.statusCode, headers: response.headers };
      response.on('error', (error) => end('broken', error)).on('end', () => end('complete'));
      response.on('data', (chunk) => {
        chunks.push(chunk);
        watchdog.refresh();
        if (leaves && response.statusCode < 300) end('left');
      });
    });
    return new Promise((settle) => (resolve = settle));
  }

  #edgeAt(address: string): Edge {
    const edge = this.#cdn.edges.find((each) => each.address === address);
    if (!edge) throw new Error(`the resolver named ${address}, which is no edge`);
    return edge;
  }
}
