// People who watch while the CDN is being changed. They find edges only through DNS, and never try anything twice.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { setTimeout as delay } from 'node:timers/promises';
import { HOST } from '../../kit/cluster.ts';
import { decodeFrames } from '../../kit/media.ts';
import type { Files } from '../../kit/origin.ts';
import { runProgram } from '../../kit/programs.ts';
import { type Reply, view } from '../../kit/viewer.ts';
import { type Endpoint, unprivileged } from './network.ts';

const PAUSE_MS = 100;

/** Port 80 of an address. */
export const at = (address: string) => ({ url: `http://${address}:${unprivileged(80)}` });

/** Port 53 of an address. */
export const dnsAt = (host: string): Endpoint => ({ host, port: unprivileged(53) });

/** What a resolver answers to a viewer in `network`, with the addresses sorted. */
export async function lookUp({ host, port }: Endpoint, network: string, transport = '+notcp') {
  const options = ['-p', String(port), '+noall', '+answer', transport, `+subnet=${network}`];
  const output = await runProgram('dig', [`@${host}`, ...options, HOST, 'A']);
  const records = [...output.matchAll(/(\d+)\s+IN\s+A\s+(\S+)/g)];
  return { addresses: records.map(([, , address]) => address).sort(), ttl: Number(records[0]?.[1]) };
}

/** A viewer who uses each DNS answer for the whole of its TTL, and each of its addresses in turn. */
export class Viewer {
  #answer = { addresses: [], expiresAt: 0 };
  #turn = 0;

  constructor(
    readonly resolver: Endpoint,
    readonly network: string,
  ) {}

  /** Throws unless the answer is a 200. */
  async get(path: string): Promise<Reply> {
    const askedAt = performance.now();
    if (askedAt >= this.#answer.expiresAt) {
      const { addresses, ttl } = await lookUp(this.resolver, this.network);
      if (addresses.length === 0) throw new Error(`DNS has no address for ${this.network}`);
      this.#answer = { addresses, expiresAt: askedAt + ttl * 1000 };
    }
    const { addresses } = this.#answer;
    const address = addresses[this.#turn++ % addresses.length];
    const reply = await view(at(address), path, { connection: 'close' }).catch((cause) => {
      throw new Error(`${path} at ${address}, ${new Date().toISOString()}: ${cause}`);
    });
    if (reply.status !== 200) throw new Error(`${path} at ${address}: ${reply.status} ${reply.body}`);
    return reply;
  }

  /** Asks for each file, and checks its bytes. A new `query` makes every request a miss. */
  async fetchAll(files: Files, query = ''): Promise<void> {
    for (const [path, bytes] of files) {
      if (!(await this.get(path + query)).body.equals(bytes)) throw new Error(`${path} has wrong bytes`);
      await delay(PAUSE_MS);
    }
  }

  /** Plays a film in ffmpeg at its own speed. ffmpeg can't be given a resolver, so its requests pass through `get`. */
  async play(playlist: string) {
    const failures: unknown[] = [];
    const gateway = createServer(({ url }, response) =>
      this.get(url).then(
        ({ body }) => response.end(body),
        (error) => failures.push(error) && response.destroy(),
      ),
    );
    await once(gateway.listen(0, '127.0.0.1'), 'listening');
    const url = `http://127.0.0.1:${(gateway.address() as AddressInfo).port}${playlist}`;
    return decodeFrames(url, { realTime: true }).finally(() => {
      gateway.close().closeAllConnections();
      // ffmpeg would try again, or skip the segment.
      if (failures.length > 0) throw failures[0];
    });
  }
}

/** Repeats each habit for as long as `event` takes. The first failure of any ends it all. */
export async function during(
  event: () => Promise<unknown>,
  habits: (() => Promise<unknown>)[],
): Promise<void> {
  let isOver = false;
  const repeat = async (habit: () => Promise<unknown>) => {
    while (!isOver) await habit();
  };
  await Promise.all([...habits.map(repeat), event()].map((each) => each.finally(() => (isOver = true))));
}
